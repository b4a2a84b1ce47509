/* The line search on a line of three real pixels, whose sharp bends are harder on it than an image's many. */
#include "recon/solver/line_search.h"

#include "support.h"

enum { TERMS = 3, LINES = 2000 };

/* J(t) = 2 r_d t + d_td t^2 + the sum of phi(f + t d; 1) */
typedef struct {
    engine base;
    double r_d, d_td, f[TERMS], d[TERMS], sums[SUM_COUNT];
    int passes;
} toy;

static double criterion_at(const toy *line, double t)
{
    double sum = t * (2 * line->r_d + t * line->d_td);
    for (int i = 0; i < TERMS; i++) {
        double z = fabs(line->f[i] + t * line->d[i]);
        sum += z < 1 ? z * z : 2 * z - 1;
    }
    return sum;
}

static double slope_at(const toy *line, double t)
{
    return (criterion_at(line, t + 1e-6) - criterion_at(line, t - 1e-6)) / 4e-6;
}

static void toy_line(engine *e, const iterate *x, const huber_terms *p, const float *steps)
{
    float t = *steps;
    (void)x, (void)p;
    toy *line = (toy *)e;
    double sums[SUM_COUNT] = {[SUM_R_D] = line->r_d, [SUM_D_TD] = line->d_td};
    for (int i = 0; i < TERMS; i++) {
        double d = line->d[i], z = line->f[i] + t * d, weight = 1 / fmax(fabs(z), 1);
        sums[SUM_SLOPE] += weight * z * d;
        sums[SUM_CURVATURE] += weight * d * d;
        sums[SUM_D_D] += d * d;
    }
    memcpy(line->sums, sums, sizeof sums);
    line->passes++;
}

static volute_status toy_sums(engine *e, int members, member_sums *sums)
{
    memcpy(sums, ((toy *)e)->sums, (size_t)members * sizeof *sums);
    return VOLUTE_OK;
}

/* Its minimum is at t = 1. */
static toy random_line(uint64_t *seed)
{
    static const backend ops = {.line = toy_line, .read_sums = toy_sums};
    toy line = {.base.ops = &ops, .d_td = pow(10, 3 * random_uniform(seed) - 2)};
    for (int i = 0; i < TERMS; i++) {
        line.f[i] = 10 * random_gaussian(seed).re;
        line.d[i] = 10 * random_gaussian(seed).re;
    }
    line.r_d = -slope_at(&line, 1);
    return line;
}

static double step_after(toy *line, double last_step)
{
    line_step step = {.t = last_step};
    line->passes = 0;
    iterate x = {.f.members = 1, .problems = 1};
    penalty_pass penalties = {0};
    member_sums sums;
    OK(line_search_begin(&line->base, &x, &penalties, &step));
    OK(penalty_pass_read(&penalties, &line->base, &x, &sums));
    OK(line_search_end(&line->base, &x, &penalties, &sums, &(double){slope_at(line, 0)}, &step));
    return step.t;
}

Test(cpu, a_step_lowers_the_criterion_whatever_the_last_step_was)
{
    uint64_t seed = 1;
    for (int i = 0; i < LINES; i++) {
        toy line = random_line(&seed);
        for (int power = -10; power <= 10; power++) {
            cr_assert_lt(criterion_at(&line, step_after(&line, pow(2, power))), criterion_at(&line, 0));
            AT_MOST(line.passes, 2);
        }
    }
}

Test(cpu, a_step_like_the_last_takes_one_pass)
{
    uint64_t seed = 2;
    for (int i = 0; i < LINES; i++) {
        toy line = random_line(&seed);
        cr_assert_lt(criterion_at(&line, step_after(&line, 1)), criterion_at(&line, 0.85));
        cr_assert_eq(line.passes, 1);
    }
}

Test(cpu, the_step_along_a_parabola_is_exact)
{
    toy line = random_line(&(uint64_t){4});
    memset(line.d, 0, sizeof line.d);
    line.r_d = -3 * line.d_td;
    AT_MOST(fabs(step_after(&line, 0.01) - 3), 1e-5);
    AT_MOST(fabs(step_after(&line, 100) - 3), 1e-5);
}

Test(cpu, a_direction_that_rises_gets_no_step)
{
    toy line = random_line(&(uint64_t){3});
    line.r_d += 1 - slope_at(&line, 0);
    cr_assert_eq(step_after(&line, 1), 0);
}
