/* Writes short labels into pictures. */
#ifndef IO_LETTERING_H
#define IO_LETTERING_H

#include "core/numbers.h"

/* Writes `text` in `ink` on `ground`, in the top left corner of values[ny][nx]. Letters grow with
 * the picture, and what does not fit is cut off. A character that has no glyph leaves a space. */
void write_label(float *values, size_t nx, size_t ny, const char *text, float ink, float ground);

#endif
