#include "recon/line_search.h"

#include "recon/plan.h"
#include "support.h"

/* A line of steepest descent from an image that is far from the minimum, in the solver's units. */
typedef struct {
    problem p;
    hyper h;
    engine *e;
    const iterate *x;
    cfloat *f, *d;
    double unit;
} course;

static double criterion_at(const course *c, double t)
{
    cfloat *moved = scratch(c->p.nx * c->p.ny, sizeof *moved);
    for (size_t i = 0; i < c->p.nx * c->p.ny; i++)
        moved[i] = cscale(cadd(c->f[i], cscale(c->d[i], t)), c->unit);
    return direct_criterion(&c->p, moved, c->h) / (c->unit * c->unit);
}

static course course_for(uint64_t seed, const char *where, hyper h)
{
    course c = {.p = random_problem(seed, where), .h = h};
    volute_plan *plan = plan_for(&c.p, context_for(where), NULL);
    solved(&c.p, plan,
           options_from("scale=1 tolerance=0 iterations=2 lambda1=%g alpha1=%g lambda0=%g alpha0=%g",
                        h.lambda1, h.alpha1, h.lambda0, h.alpha0));
    c.unit = plan->unit;
    c.e = plan->on_device.model.e;
    c.x = &plan->on_device.x;
    c.e->ops->combine(c.e, c.x->d, -1, c.x->g, 0, c.x->g);
    model_apply(&plan->on_device.model, c.x->d, NO_STACK, c.x->td);
    OK(c.e->ops->download(c.e, c.x->f, c.f = scratch(c.p.nx * c.p.ny, sizeof *c.f)));
    OK(c.e->ops->download(c.e, c.x->d, c.d = scratch(c.p.nx * c.p.ny, sizeof *c.d)));
    return c;
}

static const backend *real_ops;
static int passes;

static void counted_line(engine *e, const iterate *x, penalty p, float t)
{
    passes++;
    real_ops->line(e, x, p, t);
}

static double step_after(const course *c, double last_step, double first_slope)
{
    backend counting = *(real_ops = c->e->ops);
    counting.line = counted_line;
    c->e->ops = &counting;
    line_step step = {.t = last_step};
    passes = 0;
    volute_status status = line_search(c->e, c->x, hyper_penalty(c->h, 1 / c->unit), first_slope, &step);
    c->e->ops = real_ops;
    OK(status);
    return step.t;
}

ON_BOTH(a_step_lowers_the_criterion_whatever_the_last_step_was)
{
    const hyper penalties[] = {{0.1, 20, 0.5, 10}, {2, 1, 0.25, 1}, {40, 0.5, 40, 0.5}};
    for (size_t i = 0; i < COUNT_OF(penalties); i++) {
        course c = course_for(20 + i, where, penalties[i]);
        double start = criterion_at(&c, 0), slope = (criterion_at(&c, 1e-4) - criterion_at(&c, -1e-4)) / 4e-4;
        double best = 0, most_gain = 0;
        for (int j = -40; j <= 12; j++) {
            double t = pow(1.2, j), gain = start - criterion_at(&c, t);
            best = gain > most_gain ? t : best;
            most_gain = MAX(most_gain, gain);
        }
        for (int j = -12; j <= 12; j++) {
            AT_MOST(0.5 * most_gain, start - criterion_at(&c, step_after(&c, best * pow(2, j), slope)));
            AT_MOST(passes, 2);
        }
        AT_MOST(0.99 * most_gain, start - criterion_at(&c, step_after(&c, best, slope)));
        cr_assert_eq(passes, 1);
        cr_assert_eq(step_after(&c, best, -slope), 0, "a direction that rises gets no step");
    }
}
