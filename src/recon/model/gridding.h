/* Gridding is the adjoint of samples times their density weights. It is the baseline, and the source of the
 * scale. All of this is about the first transform of a list. */
#ifndef VOLUTE_RECON_MODEL_GRIDDING_H
#define VOLUTE_RECON_MODEL_GRIDDING_H

#include "recon/model/transforms.h"

/* Pipe and Menon's iteration takes this many passes to converge, and this many for a rough image. */
enum { DENSITY_FINE = 30, DENSITY_ROUGH = 2 };

/* A sample's density weight is its area, in cells of the image's Cartesian k-space. It is 0 for a sample that
 * is left out of the fit. It starts as zeros. */
typedef struct {
    shared_array areas;
    derived made;
} density;

/* Takes `given` weights, whose overall size does not matter, or with none estimates them in that many passes.
 */
volute_status density_ensure(density *d, engine *e, const transform_list *list, shared_array given,
                             int passes);

/* Writes one coil's image, with no regard to any field. `room` is one image on the device. */
volute_status grid_coil(engine *e, const transform_list *list, const density *d, const cfloat *samples,
                        batch room, cfloat *image);

#endif
