/* A fit is what the solver keeps on the device for one operator and one set of samples. It serves any number
 * of solves, with any penalties. */
#ifndef RECON_SOLVER_FIT_H
#define RECON_SOLVER_FIT_H

#include "recon/operator/operator.h"
#include "recon/solver/preconditioner.h"

/* It starts as zeros. */
typedef struct {
    linear_operator *op;
    batch data;                    /* D */
    double energies[MAX_PROBLEMS]; /* each problem's data term at f = 0 */
    derived data_made;
    preconditioner inverse;
    iterate x;
} fit;

/* Computes D, unless it is there for this operator and this `version` of the samples. */
volute_status fit_set_data(fit *f, linear_operator *op, const cfloat *samples, stamp version);

/* After that, makes the preconditioner and the solver's vectors. */
volute_status fit_prepare(fit *f);

void fit_free(fit *f);

volute_status iterate_ensure(engine *e, iterate *x, int members, int coils);
void iterate_free(engine *e, iterate *x);

#endif
