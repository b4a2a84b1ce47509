/* Joins a Pulseq sequence to the samples that it made. Readouts match its ADC events in order, and take their
 * trajectory, dwell time and counters from them. */
#ifndef IO_SOURCE_BINDING_H
#define IO_SOURCE_BINDING_H

#include "io/source/source.h"

/* Does nothing if the source has no sequence. */
volute_status source_bind_sequence(scan_source *source);

#endif
