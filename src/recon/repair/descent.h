/* A search by Gauss-Newton steps over a few numbers of a repair. Each trial refits the image, and the maps if
 * there are any, so the residual of the centre's fit is a function of those numbers alone. Its derivatives
 * come from one probe along each direction, and Broyden's rule keeps them up to date. A whole residual says
 * far more than its norm does, so a few trials suffice. */
#ifndef VOLUTE_RECON_REPAIR_DESCENT_H
#define VOLUTE_RECON_REPAIR_DESCENT_H

#include "recon/repair/search.h"

typedef struct {
    search *search;
    size_t count, values; /* of the directions, and of the real numbers in a residual */
    double directions[MODEL_NUMBERS][MODEL_NUMBERS]; /* in the repair's values */
    double place[MODEL_NUMBERS];                     /* of the best repair, along the directions */
    double
        prices[MODEL_NUMBERS]; /* times the squares of the place, these add to the logarithm of the misfit */
    repair best;
    centre_fit fit;
    float *residual, *tried; /* under the best repair, and under the latest */
    float *slopes;           /* [count][values] */
} descent;

/* Begins the search, and starts from no repair. The caller sets the directions, and in the end frees *room.
 */
volute_status descent_begin(descent *d, search *s, float **room);

/* Fits a step away from the best repair, corrects the slopes along it, and stays there if that is better. */
volute_status descent_try(descent *d, const double *step, bool *is_better);

/* Writes the step that the slopes say is best, shortened to `longest`. */
volute_status descent_choose(const descent *d, double longest, double *step);

#endif
