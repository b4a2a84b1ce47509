/* Solves under the blur model of a field, which is several times cheaper than its exact terms.
 *
 * To come close to the exact image, the solve stops early once. The samples then lose what the exact terms
 * add to that image's signal over the blur model, and the solve goes on. What is left of the model's error is
 * that of the last small change of the image. */
#ifndef VOLUTE_RECON_SOLVER_BLURRED_SOLVE_H
#define VOLUTE_RECON_SOLVER_BLURRED_SOLVE_H

#include "recon/solver/head_start.h"
#include "recon/solver/request.h"

/*  The profile is that of blur_applies(). */
volute_status blurred_solve(solver *s, head_start *h, const solve_request *request,
                            const time_profile *profile, cfloat *images);

/* After that, writes the first image as the field blurs it, on the grid of `size`. The samples determine that
 * image whether the field is right or not. */
volute_status blurred_image(solver *s, const size_t size[3], cfloat *image);

#endif
