#include "recon/solver/solver.h"

#include "core/crowding.h"
#include "recon/solver/line_search.h"
#include "recon/solver/sums.h"

enum {
    REFRESH_EVERY = 50, /* iterations between recomputations of r, which drifts */
    BALANCE_EVERY = 4,  /* and of the preconditioner's balance; more often gains nothing */
    TREND = 6,          /* iterations over which the time left is guessed */
    CALM_STEPS = 2      /* one short step can be chance */
};

#define FIRST_EXCESS 8.0
#define DECAY 1.08
#define FAST_DECAY 1.4
#define RESTING 0.04
#define SLOWEST_SHRINKING 0.07

typedef struct {
    solve_job *job;
    /* |s - Hf|^2, followed along each parabola: its three terms nearly cancel if added up afresh. */
    double misfit;
    double g_z; /* <g, z> of the iteration before; 0 restarts the directions */
    double excess;
    double change; /* the last step's length over the image's */
    int calm;      /* short steps in a row */
    bool is_done;
    double began;
    double changes[TREND]; /* the latest ones, in a ring */
} problem;

typedef struct {
    fit *fit;
    const linear_operator *op;
    engine *e;
    const iterate *x;
    int count, iterations;
    problem problems[MAX_PROBLEMS];
    member_sums sums[MAX_PROBLEMS];
    line_step steps[MAX_PROBLEMS];
    penalty penalties[MAX_PROBLEMS]; /* the jobs', times their excess */
} state;

/* Weak penalties remove aliasing slowly. So a solve may begin with stronger ones, and relax them as it goes:
 * sooner if the image has come to rest, and in any case well before the last iteration. */
static penalty set_excess(problem *p, double excess)
{
    p->excess = 5 * p->job->iterations < 4 * p->job->limit ? fmax(excess, 1) : 1;
    float alpha = (float)pow(p->excess, 0.7), lambda = (float)pow(p->excess, 0.3);
    penalty stronger = p->job->penalty;
    stronger.edges.alpha *= alpha;
    stronger.depth.alpha *= alpha;
    stronger.time.alpha *= (float)p->excess;
    stronger.pixels.alpha *= alpha;
    stronger.pixels.lambda *= lambda;
    return stronger;
}

static void refresh_residual(const state *s)
{
    s->op->normal(s->op, s->x->f, s->x->r);
    s->e->ops->combine(s->e, s->x->r, 1, s->x->r, -1, s->fit->data);
}

/* These three count the terms of one problem. */
static double count_pixels(const state *s)
{
    return (double)voxels_of(s->e->shape) * s->op->members / s->count;
}

static double count_differences_in_space(const state *s)
{
    return (s->penalties->depth.lambda > 0 ? 3 : 2) * count_pixels(s);
}

static double count_differences_in_time(const state *s)
{
    int members = s->op->members,
        links = members - 1 + (s->x->anchor.memory || (s->penalties->closed && members > 1));
    return (double)voxels_of(s->e->shape) * links;
}

static volute_status aim_preconditioner(const state *s)
{
    preconditioner *inverse = &s->fit->inverse;
    hessian h[MAX_PROBLEMS];
    for (int i = 0; i < s->count; i++) {
        const double *sums = s->sums[i].of;
        h[i] =
            (hessian){s->op->gains[i], s->penalties[i], sums[SUM_EDGE_WEIGHT] / count_differences_in_space(s),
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
    if (warm) {
        refresh_residual(s);
        e->ops->combine(e, x->td, 1, x->r, -1, s->fit->data);
        e->ops->dot(e, x->f, x->td);
        e->ops->gradient(e, x, s->penalties);
        TRY(read_problems(e, x, s->sums));
    } else {
        e->ops->clear(e, x->f);
        e->ops->combine(e, x->r, -1, s->fit->data, 0, x->f);
    }
    for (int i = 0; i < s->count; i++) {
        if (!warm)
            s->sums[i] = (member_sums){{[SUM_PIXEL_WEIGHT] = count_pixels(s),
                                        [SUM_EDGE_WEIGHT] = count_differences_in_space(s),
                                        [SUM_TIME_WEIGHT] = count_differences_in_time(s)}};
        s->problems[i].misfit = MAX(s->fit->energies[i] + s->sums[i].of[SUM_DOT], 0);
    }
    return aim_preconditioner(s);
}

/* g, and z unless this is the end. The penalty's value comes with them. */
static volute_status evaluate(state *s, bool last)
{
    engine *e = s->e;
    e->ops->gradient(e, s->x, s->penalties);
    if (!last) {
        TRY(preconditioner_apply(&s->fit->inverse, e, s->x->g, s->x->z));
        e->ops->dot(e, s->x->g, s->x->z);
    }
    return read_problems(e, s->x, s->sums);
}

/* Polak and Ribiere's, or 0 where the direction would not descend. */
static double beta_of(const problem *p, const double sums[SUM_COUNT])
{
    double beta = p->g_z > 0 ? (sums[SUM_DOT] - sums[SUM_G_Z]) / p->g_z : 0;
    return beta > 0 && beta < 1e6 && beta * sums[SUM_G_D] < sums[SUM_DOT] ? beta : 0;
}

static volute_status descend(state *s)
{
    engine *e = s->e;
    float betas[MAX_PROBLEMS], lengths[MAX_PROBLEMS];
    double slopes[MAX_PROBLEMS];
    for (int i = 0; i < s->count; i++) {
        const double *sums = s->sums[i].of;
        double beta = beta_of(&s->problems[i], sums);
        betas[i] = (float)beta;
        slopes[i] = s->problems[i].is_done ? 0 : beta * sums[SUM_G_D] - sums[SUM_DOT];
    }
    e->ops->new_direction(e, s->x, betas);
    s->op->normal(s->op, s->x->d, s->x->td);
    TRY(line_search(e, s->x, s->penalties, slopes, s->steps));
    bool moves = false;
    for (int i = 0; i < s->count; i++) {
        problem *p = &s->problems[i];
        line_step *step = &s->steps[i];
        /* No misfit is negative. With no penalty, rounding gives T tiny negative eigenvalues to run away
         * along. */
        if (p->misfit + step->data_change < -(1e-5 + 4 * s->op->error) * s->fit->energies[i]) {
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
        problem *p = &s->problems[i];
        solve_job *job = p->job;
        if (p->is_done)
            continue;
        p->calm = p->change < job->tolerance && p->excess == 1 ? p->calm + 1 : 0;
        job->iterations++;
        job->converged = p->calm >= CALM_STEPS && job->iterations >= job->least;
        s->penalties[i] = set_excess(p, p->excess / (p->change < RESTING ? FAST_DECAY : DECAY));
        if (job->deadline > 0 && now_seconds() > job->deadline)
            job->limit = job->iterations;
        is_last = is_last && has_ended(job);
    }
    return is_last;
}

/* Steps shrink about geometrically. They never seem to do so slower than a typical solve's late ones. */
static double expect_iterations(problem *p)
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

static volute_status report(problem *p, const double sums[SUM_COUNT])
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

volute_status solve(fit *f, solve_job *jobs)
{
    state s = {.fit = f, .op = f->op, .e = f->op->e, .x = &f->x, .count = f->x.problems};
    for (int i = 0; i < s.count; i++) {
        solve_job *job = s.problems[i].job = &jobs[i];
        s.problems[i].began = now_seconds();
        job->iterations = 0;
        job->converged = job->diverged = false;
        s.penalties[i] = set_excess(&s.problems[i], job_relaxes(job) ? FIRST_EXCESS : 1);
    }
    TRY(begin(&s, jobs->warm));
    TRY(evaluate(&s, false));
    crowding cores = {s.e->threads, s.e->threads, usage_now()};
    for (bool is_last = false; !is_last;) {
        TRY(descend(&s));
        is_last = count_step(&s);
        if (++s.iterations % REFRESH_EVERY == 0)
            refresh_residual(&s);
        TRY(aim_preconditioner(&s));
        TRY(evaluate(&s, is_last));
        for (int i = 0; i < s.count; i++)
            if (!s.problems[i].is_done)
                TRY(report(&s.problems[i], s.sums[i].of));
        s.e->threads = crowding_update(&cores, usage_now());
    }
    return VOLUTE_OK;
}
