/* All the files that one run writes. They appear together at its end, or not at all. */
#ifndef IO_OUTPUT_OUTPUT_SET_H
#define IO_OUTPUT_OUTPUT_SET_H

#include <volute/io.h>

#include "io/output/output.h"
#include "io/request.h"

#define OUTPUT_ROW(help) FILE_ROW("output", help)

typedef struct {
    output files[2 * MAX_OUTPUTS + 7];
    size_t count;
    staged_file report;
    picture_style style;
    file_request request;
} outputs;

/* Returns the row of an option that sets the style, or NULL. */
const volute_option_info *style_option(const char *name);

/* Opens the request's outputs and its report, before any work is done. None may be one of its inputs. */
volute_status outputs_create(outputs *all, file_request request);

volute_status outputs_add(outputs *all, const char *path);

volute_status outputs_begin(outputs *all, const image_series *series);
volute_status outputs_frame(outputs *all, const cfloat *planes);

/* Completes the images; the report may still be written. */
volute_status outputs_finish(outputs *all);

/* Call this once the images and the report are finished. */
volute_status outputs_rename(outputs *all);
void outputs_discard(outputs *all);

#endif
