/* The blur model of a field. Where time is a function of |k| and the coil maps are smooth over the blur, the
 * field acts before the coils. H is then the plain operator after U, where U f is the sum over the field's
 * terms of b_j f, filtered by a_j at the time of each frequency. An iteration costs a few small FFTs for each
 * term plus a convolution for each coil, and not their product. The filters wrap around, so the problem's
 * grid has a margin for the blur to spread into. The solver keeps the image at zero there. */
#ifndef VOLUTE_RECON_MODEL_BLUR_H
#define VOLUTE_RECON_MODEL_BLUR_H

#include "recon/model/terms.h"
#include "recon/model/time_profile.h"

/* It starts as zeros. */
typedef struct {
    term_set terms;
    spectra filters;
    derived made;
    batch split, one,
        planes;    /* a few of one member's terms, the sum of all, and those few after the FFT along z */
    batch support; /* 1 in the image, and 0 in the margin */
    bool is_in_plane;
} blur_operator;

static inline bool is_blurred(const problem *p)
{
    return p->field.blurred.size[0] > 0;
}

/* Returns true if the model holds for all of these problems at once, and writes their profile. */
bool blur_applies(const problem *problems, int count, time_profile *profile);

/* Derives the problem under that model, which holds its arrays. It has the same J, and an image that is
 * coarse_gain() times as bright. */
volute_status problem_blurred(problem *blurred, const problem *exact, const time_profile *profile);

volute_status blur_ensure(blur_operator *u, engine *e, const problem *p, int members);
void blur_free(blur_operator *u, engine *e);

/* Applies U to one member if `sign` is negative, and else its adjoint. */
volute_status blur_apply(const blur_operator *u, engine *e, int member, batch in, batch out, int sign);

#endif
