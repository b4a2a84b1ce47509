/* Minimises J = the operator's data term + the penalty, by preconditioned Polak-Ribiere conjugate gradients.
 * An iteration applies T once. */
#ifndef RECON_SOLVER_SOLVER_H
#define RECON_SOLVER_SOLVER_H

#include "recon/solver/fit.h"

/* This is who hears of each iteration, and may cancel. */
typedef struct {
    volute_progress_fn *call; /* or NULL */
    void *user;
} listener;

typedef struct {
    penalty penalty;
    int least, limit;        /* of the iterations. The tolerance ends no solve before the first. */
    double criterion_factor; /* from the solver's units to those that are reported */
    double *criterion;       /* has room for `limit` values, or is NULL */
    const char *stage;
    listener listener;
    double tolerance;
    double deadline; /* on the clock of now_seconds(), or 0. When it has passed, the solve lowers `limit`. */
    bool relaxes;    /* a cold start with a tolerance begins with stronger penalties */
    bool warm;       /* the solve starts from the fit's image, not from zero */

    /* The solve sets these. */
    bool converged;
    bool diverged; /* it was stopped on its way to a negative misfit, which only errors in T allow */
    int iterations;
    double misfit; /* the data term in the end */
} solve_job;

static inline bool job_relaxes(const solve_job *job)
{
    return job->relaxes && job->tolerance > 0 && !job->warm;
}

/* Takes a job for each of the operator's problems, and leaves the images in f->x.f, on the device. All start
 * alike, warm or not. A problem's result does not depend on the others: one that is done stands still. */
volute_status solve(fit *f, solve_job *jobs);

#endif
