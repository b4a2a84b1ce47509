/* Works out the penalties of each problem on the device, whatever their kinds. The fused ones take one pass
 * of the back end together. Each other one takes the same pass over its own transform of the image. */
#ifndef VOLUTE_RECON_SOLVER_PENALTY_PASS_H
#define VOLUTE_RECON_SOLVER_PENALTY_PASS_H

#include "recon/model/penalty.h"

/* It starts as zeros. */
typedef struct {
    huber_terms fused[MAX_PROBLEMS];
    struct separate_penalty {
        const penalty_kind *kind;
        huber_terms terms[MAX_PROBLEMS]; /* only `pixels` counts */
        spectra own;
    } separate[MAX_PENALTIES];
    int separate_count;
    iterate transformed;
    member_sums extra[MAX_PROBLEMS]; /* what the separate ones add to the sums of the latest pass */
} penalty_pass;

/* Takes the penalties of problem i, made stronger by `excess`. All problems have the same kinds. */
void penalty_pass_aim(penalty_pass *pass, int i, const penalty_list *list, double excess);
void penalty_pass_free(penalty_pass *pass, engine *e);

/* These do what the back end's gradient() and line() do. */
volute_status penalty_pass_gradient(penalty_pass *pass, engine *e, const iterate *x);
volute_status penalty_pass_line(penalty_pass *pass, engine *e, const iterate *x, const float *t);

/* Fetches the sums of each problem. */
volute_status penalty_pass_read(const penalty_pass *pass, engine *e, const iterate *x, member_sums *sums);

#endif
