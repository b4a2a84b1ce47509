/* A solver holds one problem, or one batch of them, on a device, and minimises its criterion J. Everything
 * that needs a solve derives a problem and sets a solver to it. The solver makes again only what differs from
 * the problem before. */
#ifndef VOLUTE_RECON_SOLVER_SOLVER_H
#define VOLUTE_RECON_SOLVER_SOLVER_H

#include "recon/model/gridding.h"
#include "recon/solver/penalty_pass.h"
#include "recon/solver/preconditioner.h"
#include "recon/solver/stage_clock.h"

typedef struct {
    device *device;
    int threads, most_threads; /* on the host: now, and at any later time */
} hardware;

/* It starts as zeros but for `on` and `clock`. */
typedef struct {
    hardware on;
    stage_clock *clock; /* NULL if its time belongs to the caller's stage */
    encoding op;        /* has the engine, which the solver owns */
    normal_operator normal;
    density density;

    batch data;                    /* D */
    double energies[MAX_PROBLEMS]; /* each problem's data term at f = 0 */
    derived data_made;
    preconditioner inverse;
    iterate x;
    penalty_pass penalties;
} solver;

/* Each of these does all that the one before it does. They place the trajectories, make H, make T, and make D
 * and whatever else a run needs. They take problems as encoding_set() does. */
volute_status solver_place(solver *s, const problem *problems, int count);
volute_status solver_encode(solver *s, const problem *problems, int count);
volute_status solver_set_normal(solver *s, const problem *problems, int count);
volute_status solver_set(solver *s, const problem *problems, int count);

/* Does what solver_set() does, but leaves D and the energy for the caller to fill in. */
volute_status solver_set_without_data(solver *s, const problem *p);

/* Makes s->density the density weights of a problem of one member, in that many passes. */
volute_status solver_density(solver *s, const problem *p, shared_array given, int passes);

/* Frees all that is on the device. The solver can then be used again. */
void solver_free(solver *s);

/* This is who hears of each iteration, and may cancel. */
typedef struct {
    volute_progress_fn *call; /* or NULL */
    void *user;
} listener;

/* This says when a run stops and who hears of it, and then how it ended. */
typedef struct {
    int least, limit;        /* of the iterations. The tolerance ends no run before the first. */
    double criterion_factor; /* from the problem's units to those that are reported */
    double *criterion;       /* has room for `limit` values, or is NULL */
    const char *stage;
    listener listener;
    double tolerance;
    double deadline; /* on the clock of now_seconds(), or 0. When it has passed, the run lowers `limit`. */
    bool relaxes;    /* a cold start with a tolerance begins with stronger penalties */
    bool warm;       /* the run starts from the solver's image, not from zero */

    bool resumes; /* it goes on counting the iterations of the run before */

    bool converged;
    bool diverged; /* it was stopped on its way to a negative misfit, which only rounding errors allow */
    int iterations;
    double misfit, energy; /* the data term in the end, and at f = 0 */
} solve_job;

static inline bool job_relaxes(const solve_job *job)
{
    return job->relaxes && job->tolerance > 0 && !job->warm;
}

/* Runs preconditioned Polak-Ribiere conjugate gradients, which apply T once in each iteration. `problems` are
 * those that the solver was set to, with any penalties, and each has a job. All start alike, warm or not, and
 * no result depends on the other problems. The images stay on the device, in s->x.f. */
volute_status solver_run(solver *s, const problem *problems, solve_job *jobs);

#endif
