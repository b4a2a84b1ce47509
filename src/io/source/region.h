/* The pixels that an option such as --region names. */
#ifndef IO_SOURCE_REGION_H
#define IO_SOURCE_REGION_H

#include "core/error.h"

/* `text` is X0:X1,Y0:Y1 in Python's slices, or a file with a mask. Sets those of mask[ny][nx] that it names.
 */
volute_status region_read(const char *text, size_t nx, size_t ny, bool *mask);

#endif
