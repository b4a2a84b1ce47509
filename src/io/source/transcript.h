/* All that a reader found in a file, or why it failed, on its way to another process of the same program. */
#ifndef IO_SOURCE_TRANSCRIPT_H
#define IO_SOURCE_TRANSCRIPT_H

#include <stdio.h>

#include "io/bundle.h"

/* `status` is what reading `b` returned. */
void transcript_write(FILE *stream, const bundle *b, volute_status status);

/* Fills `b` from the transcript in b->file, or fails as the reader did. Every size in it is checked. */
volute_status transcript_read(bundle *b);

#endif
