/* Writes images, a frame at a time, in the format that a file's ending names. */
#ifndef IO_OUTPUT_OUTPUT_H
#define IO_OUTPUT_OUTPUT_H

#include "io/formats/writers.h"
#include "io/memory_file.h"

/* Open, begin, write each frame, finish, publish. Discard in the end, whatever happened. */
volute_status output_open(output *out, const char *path);
/* Opens `file`, and writes there. Not for .cfl, which is two files. */
volute_status output_open_memory(output *out, const char *ending, memory_file *file);
volute_status output_begin(output *out, const image_series *series);
volute_status output_frame(output *out, const cfloat *planes);
volute_status output_finish(output *out);
volute_status output_publish(output *out);
void output_discard(output *out);

#endif
