/* The iteration. With r = Tf - D and Td at hand, the data term along a direction d is a parabola. So the
 * gradient, the line search and J itself all follow from one application of T. The host waits for the
 * device once in an iteration, for the sums of the gradient and of the line together. */

#include "recon/fitted.h"
#include "recon/solver/line_search.h"
#include "recon/solver/solver.h"

enum {
    REFRESH_EVERY = 50, /* iterations between recomputations of r, which drifts */
    BALANCE_EVERY = 4,  /* and of the preconditioner's balance; more often gains nothing */
    TREND = 6,          /* iterations over which the time left is guessed */
    CALM_STEPS = 2      /* one short step can be chance */
};

/* This is the state of one problem. */
typedef struct {
    solve_job *job;

    /* |s - Hf|^2, followed along each parabola: its three terms nearly cancel if added up afresh. */
    double misfit;
    double g_z;    /* <g, z> of the iteration before; 0 restarts the directions */
    double excess; /* by which the penalties are still too strong */
    double change; /* the last step's length over the image's */
    int calm;      /* short steps in a row */
    bool is_done;
    double began;
    double changes[TREND]; /* the latest ones, in a ring */
} descent;

typedef struct {
    solver *solver;
    const problem *problems;
    encoding *op;
    engine *e;
    const iterate *x;
    int count, iterations;
    descent descents[MAX_PROBLEMS];
    member_sums sums[MAX_PROBLEMS];
    line_step steps[MAX_PROBLEMS];
    penalty_pass *penalties;
} state;

/* Weak penalties remove aliasing slowly. So a solve may begin with stronger ones, and relax them as it goes:
 * sooner if the image has come to rest, and in any case well before the last iteration. */
static void set_excess(state *s, int i, double excess)
{
    descent *p = &s->descents[i];
    p->excess = 5 * p->job->iterations < 4 * p->job->limit ? fmax(excess, 1) : 1;
    penalty_pass_aim(s->penalties, i, &s->problems[i].penalties, p->excess);
}

static volute_status refresh_residual(const state *s)
{
    TRY(normal_apply(&s->solver->normal, s->op, s->x->f, s->x->r));
    s->e->ops->combine(s->e, s->x->r, 1, s->x->r, -1, s->solver->data);
    return VOLUTE_OK;
}

/* These three count the terms of one problem. */
static double count_pixels(const state *s)
{
    return (double)voxels_of(s->e->shape) * s->op->members / s->count;
}

static double count_differences_in_space(const state *s)
{
    return (s->penalties->fused->depth.lambda > 0 ? 3 : 2) * count_pixels(s);
}

static double count_differences_in_time(const state *s)
{
    int members = s->op->members,
        links = members - 1 + (s->x->anchor.memory || (s->penalties->fused->closed && members > 1));
    return (double)voxels_of(s->e->shape) * links;
}

static volute_status aim_preconditioner(const state *s)
{
    preconditioner *inverse = &s->solver->inverse;
    hessian h[MAX_PROBLEMS];
    for (int i = 0; i < s->count; i++) {
        const double *sums = s->sums[i].of;
        h[i] = (hessian){s->problems[i].maps.gain, s->penalties->fused[i],
                         sums[SUM_EDGE_WEIGHT] / count_differences_in_space(s),
                         sums[SUM_PIXEL_WEIGHT] / count_pixels(s),
                         sums[SUM_TIME_WEIGHT] / fmax(count_differences_in_time(s), 1)};
    }
    TRY(preconditioner_aim(inverse, s->e, h, s->x, s->iterations == 0));
    if (s->iterations == 0 || s->iterations % BALANCE_EVERY == 1)
        preconditioner_balance(inverse, s->e, h, s->x);
    return VOLUTE_OK;
}

static volute_status begin(state *s, bool warm)
{
    engine *e = s->e;
    const iterate *x = s->x;
    e->ops->clear(e, x->d);
    e->ops->clear(e, x->z);
    if (warm && s->op->blur.support.memory) {
        e->ops->modulate(e, x->g, s->op->blur.support, x->f, 0);
        e->ops->combine(e, x->f, 1, x->g, 0, x->g);
    }
    if (warm) {
        TRY(refresh_residual(s));
        e->ops->combine(e, x->td, 1, x->r, -1, s->solver->data);
        e->ops->dot(e, x->f, x->td);
        TRY(penalty_pass_gradient(s->penalties, e, x));
        TRY(penalty_pass_read(s->penalties, e, x, s->sums));
    } else {
        e->ops->clear(e, x->f);
        e->ops->combine(e, x->r, -1, s->solver->data, 0, x->f);
    }
    for (int i = 0; i < s->count; i++) {
        if (!warm)
            s->sums[i] = (member_sums){{[SUM_PIXEL_WEIGHT] = count_pixels(s),
                                        [SUM_EDGE_WEIGHT] = count_differences_in_space(s),
                                        [SUM_TIME_WEIGHT] = count_differences_in_time(s)}};
        s->descents[i].misfit = MAX(s->solver->energies[i] + s->sums[i].of[SUM_DOT], 0);
    }
    return aim_preconditioner(s);
}

/* Works out the gradient g and the penalties' value. Unless this is the end, it also preconditions g into z.
 */
static volute_status evaluate(state *s, bool last)
{
    engine *e = s->e;
    TRY(penalty_pass_gradient(s->penalties, e, s->x));
    if (!last) {
        TRY(preconditioner_apply(&s->solver->inverse, e, s->x->g, s->x->z));
        e->ops->dot(e, s->x->g, s->x->z);
    }
    return VOLUTE_OK;
}

/* Turns the direction, and takes the first look along it. */
static volute_status turn(state *s)
{
    float g_z[MAX_PROBLEMS];
    for (int i = 0; i < s->count; i++)
        g_z[i] = (float)s->descents[i].g_z;
    s->e->ops->new_direction(s->e, s->x, g_z);
    TRY(normal_apply(&s->solver->normal, s->op, s->x->d, s->x->td));
    return line_search_begin(s->e, s->x, s->penalties, s->steps);
}

static volute_status descend(state *s)
{
    engine *e = s->e;
    float lengths[MAX_PROBLEMS];
    double slopes[MAX_PROBLEMS];
    for (int i = 0; i < s->count; i++) {
        const double *sums = s->sums[i].of;
        slopes[i] = s->descents[i].is_done ? 0 : sums[SUM_BETA] * sums[SUM_G_D] - sums[SUM_DOT];
    }
    TRY(line_search_end(e, s->x, s->penalties, s->sums, slopes, s->steps));
    bool moves = false;
    for (int i = 0; i < s->count; i++) {
        descent *p = &s->descents[i];
        line_step *step = &s->steps[i];
        /* No misfit is negative. With no penalty, rounding gives T tiny negative eigenvalues to run away
         * along. */
        if (p->misfit + step->data_change < -1e-5 * s->solver->energies[i]) {
            *step = (line_step){0};
            p->job->diverged = true;
        }
        p->g_z = step->t != 0 ? s->sums[i].of[SUM_DOT] : 0;
        p->misfit += step->data_change;
        p->change = step->length > 0 ? step->length / MAX(sqrt(s->sums[i].of[SUM_F_F]), step->length) : 0;
        lengths[i] = (float)step->t;
        moves = moves || step->t != 0;
    }
    if (moves)
        e->ops->advance(e, s->x, lengths);
    return VOLUTE_OK;
}

static bool has_ended(const solve_job *job)
{
    return job->converged || job->iterations >= job->limit;
}

/* Counts the step that was taken, and returns true if it was every problem's last. */
static bool count_step(state *s)
{
    bool is_last = true;
    for (int i = 0; i < s->count; i++) {
        descent *p = &s->descents[i];
        solve_job *job = p->job;
        if (p->is_done)
            continue;
        p->calm = p->change < job->tolerance && p->excess == 1 ? p->calm + 1 : 0;
        job->iterations++;
        job->converged = p->calm >= CALM_STEPS && job->iterations >= job->least;
        set_excess(s, i, p->excess / (p->change < RESTING_CHANGE ? FAST_RELAXATION : RELAXATION));
        if (job->deadline > 0 && now_seconds() > job->deadline)
            job->limit = job->iterations;
        is_last = is_last && has_ended(job);
    }
    return is_last;
}

/* Steps shrink about geometrically. They never seem to do so slower than a typical solve's late ones. */
static double expect_iterations(descent *p)
{
    const solve_job *job = p->job;
    double *slot = &p->changes[job->iterations % TREND], earlier = *slot;
    *slot = p->change;
    if (job->tolerance == 0)
        return job->limit;
    if (job->iterations <= TREND || !(p->change > 0 && earlier > 0))
        return NAN;
    double rate = fmax(log(earlier / p->change) / TREND, SLOWEST_SHRINKING);
    double left = fmax(log(p->change / job->tolerance), 0) / rate + MAX(CALM_STEPS - p->calm, 0);
    return fmin(fmax(job->iterations + left, job->least), job->limit);
}

static volute_status report(descent *p, const double sums[SUM_COUNT])
{
    solve_job *job = p->job;
    job->misfit = MAX(p->misfit, 0);
    p->is_done = has_ended(job);
    volute_progress progress = {job->iterations,
                                job->limit,
                                (job->misfit + sums[SUM_PENALTY]) * job->criterion_factor,
                                p->change,
                                job->stage,
                                expect_iterations(p),
                                0};
    progress.seconds_left = (now_seconds() - p->began) * (progress.expected / job->iterations - 1);
    if (!isfinite(progress.criterion))
        return fail(VOLUTE_ERROR_DEVICE, "the criterion is not finite after iteration %d", job->iterations);
    if (job->criterion)
        job->criterion[job->iterations - 1] = progress.criterion;
    if (job->listener.call && !job->listener.call(job->listener.user, &progress))
        return fail(VOLUTE_CANCELLED, "cancelled");
    return VOLUTE_OK;
}

volute_status solver_run(solver *s, const problem *problems, solve_job *jobs)
{
    state run = {.solver = s,
                 .problems = problems,
                 .op = &s->op,
                 .e = s->op.e,
                 .x = &s->x,
                 .count = s->x.problems,
                 .penalties = &s->penalties};
    for (int i = 0; i < run.count; i++) {
        solve_job *job = run.descents[i].job = &jobs[i];
        run.descents[i].began = now_seconds();
        job->iterations = job->resumes ? job->iterations : 0;
        job->energy = s->energies[i];
        job->converged = job->diverged = false;
        set_excess(&run, i, job_relaxes(job) ? FIRST_EXCESS : 1);
    }
    TRY(begin(&run, jobs->warm));

    for (bool is_last = false;;) {
        TRY(evaluate(&run, is_last));
        if (!is_last)
            TRY(turn(&run));
        TRY(penalty_pass_read(run.penalties, run.e, run.x, run.sums));
        for (int i = 0; i < run.count && run.iterations; i++)
            if (!run.descents[i].is_done)
                TRY(report(&run.descents[i], run.sums[i].of));
        if (is_last)
            return VOLUTE_OK;
        TRY(descend(&run));
        is_last = count_step(&run);
        if (++run.iterations % REFRESH_EVERY == 0)
            TRY(refresh_residual(&run));
        TRY(aim_preconditioner(&run));
    }
}
