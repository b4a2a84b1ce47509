#include "recon/solver/solver.h"

#include "core/crowding.h"
#include "recon/solver/line_search.h"
#include "recon/solver/sums.h"

enum {
    REFRESH_EVERY = 50, /* iterations between recomputations of r, which drifts */
    BALANCE_EVERY = 4,  /* and of the preconditioner's balance; more often gains nothing */
    CALM_STEPS = 2      /* one short step can be chance */
};

#define FIRST_EXCESS 8.0
#define DECAY 1.08
#define FAST_DECAY 1.4
#define RESTING 0.04

typedef struct {
    solve_job *job;
    fit *fit;
    const linear_operator *op;
    engine *e;
    const iterate *x;
    double sums[SUM_COUNT];
    /* |s - Hf|^2, followed along each parabola: its three terms nearly cancel if added up afresh. */
    double misfit;
    double g_z; /* <g, z> of the iteration before; 0 restarts the directions */
    line_step step;
    penalty penalty; /* the job's, times `excess` */
    double excess;
} state;

/* Weak penalties remove aliasing slowly. So a solve may begin with stronger ones, and relax them as it goes:
 * sooner if the image has come to rest, and in any case well before the last iteration. */
static void set_excess(state *s, double excess)
{
    s->excess = 5 * s->job->iterations < 4 * s->job->limit ? fmax(excess, 1) : 1;
    float alpha = (float)pow(s->excess, 0.7), lambda = (float)pow(s->excess, 0.3);
    s->penalty = s->job->penalty;
    s->penalty.edges.alpha *= alpha;
    s->penalty.depth.alpha *= alpha;
    s->penalty.time.alpha *= (float)s->excess;
    s->penalty.pixels.alpha *= alpha;
    s->penalty.pixels.lambda *= lambda;
}

static void refresh_residual(const state *s)
{
    s->op->normal(s->op, s->x->f, s->x->r);
    s->e->ops->combine(s->e, s->x->r, 1, s->x->r, -1, s->fit->data);
}

static double count_pixels(const state *s)
{
    return (double)pixels_of(s->e->shape) * planes_in(s->e->shape, s->x->f);
}

static double count_differences_in_time(const state *s)
{
    int members = s->op->members,
        links = members - 1 + (s->x->anchor.memory || (s->penalty.closed && members > 1));
    return count_pixels(s) / members * links;
}

static volute_status aim_preconditioner(const state *s)
{
    preconditioner *inverse = &s->fit->inverse;
    double pixels = count_pixels(s);
    hessian h = {s->op->gain, s->penalty, s->sums[SUM_EDGE_WEIGHT] / (2 * pixels),
                 s->sums[SUM_PIXEL_WEIGHT] / pixels,
                 s->sums[SUM_TIME_WEIGHT] / fmax(count_differences_in_time(s), 1)};
    bool is_first = s->job->iterations == 0;
    TRY(preconditioner_aim(inverse, s->e, h, s->x, is_first));
    if (is_first || s->job->iterations % BALANCE_EVERY == 1)
        preconditioner_balance(inverse, s->e, h, s->x);
    return VOLUTE_OK;
}

static volute_status begin(state *s)
{
    engine *e = s->e;
    const iterate *x = s->x;
    e->ops->clear(e, x->d);
    e->ops->clear(e, x->z);
    if (s->job->warm) {
        refresh_residual(s);
        e->ops->combine(e, x->td, 1, x->r, -1, s->fit->data);
        e->ops->dot(e, x->f, x->td);
        e->ops->gradient(e, x, s->penalty);
        TRY(read_totals(e, s->op->members, s->sums));
    } else {
        e->ops->clear(e, x->f);
        e->ops->combine(e, x->r, -1, s->fit->data, 0, x->f);
        s->sums[SUM_PIXEL_WEIGHT] = count_pixels(s);
        s->sums[SUM_EDGE_WEIGHT] = 2 * s->sums[SUM_PIXEL_WEIGHT];
        s->sums[SUM_TIME_WEIGHT] = count_differences_in_time(s);
    }
    s->misfit = MAX(s->fit->energy + s->sums[SUM_DOT], 0);
    return aim_preconditioner(s);
}

/* g, and z unless this is the end. The penalty's value comes with them. */
static volute_status evaluate(state *s, bool last)
{
    engine *e = s->e;
    e->ops->gradient(e, s->x, s->penalty);
    if (!last) {
        TRY(preconditioner_apply(&s->fit->inverse, e, s->x->g, s->x->z));
        e->ops->dot(e, s->x->g, s->x->z);
    }
    return read_totals(e, s->op->members, s->sums);
}

static volute_status descend(state *s)
{
    engine *e = s->e;
    const iterate *x = s->x;
    double g_z = s->sums[SUM_DOT], beta = s->g_z > 0 ? (g_z - s->sums[SUM_G_Z]) / s->g_z : 0;
    if (!(beta > 0 && beta < 1e6 && beta * s->sums[SUM_G_D] < g_z))
        beta = 0;
    e->ops->new_direction(e, x, (float)beta);
    s->op->normal(s->op, x->d, x->td);
    TRY(line_search(e, x, s->penalty, beta * s->sums[SUM_G_D] - g_z, &s->step));
    /* No misfit is negative. With no penalty, rounding gives T tiny negative eigenvalues to run away along.
     */
    if (s->misfit + s->step.data_change < -(1e-5 + 4 * s->op->error) * s->fit->energy)
        s->step = (line_step){0};
    s->g_z = s->step.t != 0 ? g_z : 0;
    s->misfit += s->step.data_change;
    if (s->step.t != 0)
        e->ops->advance(e, x, (float)s->step.t);
    return VOLUTE_OK;
}

static volute_status report(const state *s, double change)
{
    solve_job *job = s->job;
    volute_progress progress = {job->iterations, job->limit,
                                (MAX(s->misfit, 0) + s->sums[SUM_PENALTY]) * job->criterion_factor, change,
                                job->stage};
    if (!isfinite(progress.criterion))
        return fail(VOLUTE_ERROR_DEVICE, "the criterion is not finite after iteration %d", job->iterations);
    if (job->criterion)
        job->criterion[job->iterations - 1] = progress.criterion;
    if (job->listener.call && !job->listener.call(job->listener.user, &progress))
        return fail(VOLUTE_CANCELLED, "cancelled");
    return VOLUTE_OK;
}

volute_status solve(fit *f, solve_job *job)
{
    state s = {.job = job, .fit = f, .op = f->op, .e = f->op->e, .x = &f->x};
    job->iterations = 0;
    job->converged = false;
    set_excess(&s, job->relaxes && job->tolerance > 0 && !job->warm ? FIRST_EXCESS : 1);
    TRY(begin(&s));
    TRY(evaluate(&s, false));
    crowding cores = {s.e->threads, s.e->threads, usage_now()};
    for (int calm = 0; job->iterations < job->limit && !job->converged;) {
        double norm = sqrt(s.sums[SUM_F_F]);
        TRY(descend(&s));
        double change = s.step.length > 0 ? s.step.length / MAX(norm, s.step.length) : 0;
        calm = change < job->tolerance && s.excess == 1 ? calm + 1 : 0;
        job->converged = calm >= CALM_STEPS;
        if (++job->iterations % REFRESH_EVERY == 0)
            refresh_residual(&s);
        set_excess(&s, s.excess / (change < RESTING ? FAST_DECAY : DECAY));
        TRY(aim_preconditioner(&s));
        if (job->deadline > 0 && now_seconds() > job->deadline)
            job->limit = job->iterations;
        TRY(evaluate(&s, job->converged || job->iterations == job->limit));
        job->misfit = MAX(s.misfit, 0);
        TRY(report(&s, change));
        s.e->threads = crowding_update(&cores, usage_now());
    }
    return VOLUTE_OK;
}
