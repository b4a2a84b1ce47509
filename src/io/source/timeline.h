/* How a source's frames lie in time, and which of them a part leaves. */
#ifndef IO_SOURCE_TIMELINE_H
#define IO_SOURCE_TIMELINE_H

#include "io/source/source.h"

/* This is the last step of an interpretation. */
volute_status source_settle_timeline(scan_source *source);

#endif
