/* The files of a reconstruction: its images, and what the options "save-..." add. */
#ifndef IO_JOB_PRODUCTS_H
#define IO_JOB_PRODUCTS_H

#include "io/output/output_set.h"
#include "io/output/quantities.h"
#include "io/source/source.h"

/* The rows of the options that name these files, then one with no name. */
extern const volute_option_info product_options[];

/* It starts as zeros. */
typedef struct {
    outputs outputs;
    output *maps, *residual, *field, *traj; /* these follow the images in `outputs`, if they are asked for */
    output *quantity_files[QUANTITY_KINDS]; /* and these come last */
    quantity_writer quantities[QUANTITY_KINDS];
    cfloat *buffer; /* a frame's maps or its field */
} products;

/* Opens the files, and refuses those that the options rule out. */
volute_status products_open(products *p, file_request request, const volute_options *options);

/* `progress` hears of the matching, and may be NULL. */
volute_status products_begin(products *p, const scan_source *source, volute_progress_fn *progress,
                             void *user);

/* The frame's image is cropped already. */
volute_status products_frame(products *p, const scan_source *source, const volute_frame *frame);

void products_free(products *p);

#endif
