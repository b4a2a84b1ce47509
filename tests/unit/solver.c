#include <pthread.h>

#include "recon/plan/plan.h"
#include "support.h"

static const test_penalties classic = {0.1, 20, 0.5, 10}, sharp = {2, 1, 0.25, 1};

static volute_options *fixed(test_penalties h, int iterations)
{
    return options_from("scale=1 tolerance=0 iterations=%d lambda1=%g alpha1=%g lambda0=%g alpha0=%g",
                        iterations, h.lambda1, h.alpha1, h.lambda0, h.alpha0);
}

static double last_criterion(const volute_plan *plan)
{
    const volute_result *result = volute_plan_result(plan);
    return result->criterion[result->iterations - 1];
}

ON_BOTH(toeplitz_criterion_matches_its_definition)
{
    for (uint64_t seed = 0; seed < 4; seed++) {
        test_scan p = random_scan(seed, where);
        volute_plan *plan = plan_for(&p, context_for(where), NULL);
        double energy = total_power(p.samples, p.count);
        cfloat *image = solved(&p, plan, fixed(classic, 3));
        AT_MOST(fabs(last_criterion(plan) - direct_criterion(&p, image, classic)) / energy, 3e-6);
        OK(volute_plan_solve(plan, fixed(sharp, 2), image, image));
        AT_MOST(fabs(last_criterion(plan) - direct_criterion(&p, image, sharp)) / energy, 3e-6);
    }
}

/* The slope of the defined J along a direction, by central differences. */
static double numeric_slope(const test_scan *p, const cfloat *image, const cfloat *direction,
                            test_penalties h)
{
    cfloat *moved = scratch(p->nx * p->ny, sizeof *moved);
    double step = 0.02, values[2];
    for (int side = 0; side < 2; side++) {
        for (size_t i = 0; i < p->nx * p->ny; i++)
            moved[i] = cadd(image[i], cscale(direction[i], side ? step : -step));
        values[side] = direct_criterion(p, moved, h);
    }
    return (values[1] - values[0]) / (2 * step);
}

ON_BOTH(gradient_matches_finite_differences)
{
    for (uint64_t seed = 4; seed < 7; seed++) {
        test_scan p = random_scan(seed, where);
        size_t pixels = p.nx * p.ny;
        uint64_t state = seed;
        volute_plan *plan = plan_for(&p, context_for(where), NULL);
        cfloat *image = solved(&p, plan, fixed(classic, 1)), *half = scratch(pixels, sizeof *half);
        const solver *s = &plan->pipeline.driver.whole;
        engine *e = s->op.e;
        OK(e->ops->download(e, s->x.g, half));
        cfloat *scale = scratch(pixels, sizeof *scale);
        OK(e->ops->download(e, s->x.balance, scale));
        for (size_t i = 0; i < pixels; i++)
            half[i] = cscale(half[i], 1 / scale[i].re);
        /* Along the gradient itself, and along a random direction. */
        cfloat *directions[] = {scratch(pixels, sizeof *half), random_values(&state, pixels)};
        double norm = sqrt(total_power(half, pixels)),
               length = 2 * plan->own.corrected.unit * norm * sqrt((double)pixels);
        for (size_t i = 0; i < pixels; i++)
            directions[0][i] = cscale(half[i], sqrt((double)pixels) / norm);
        for (size_t i = 0; i < 2; i++)
            AT_MOST(fabs(2 * plan->own.corrected.unit * creal(inner(half, directions[i], pixels)) -
                         numeric_slope(&p, image, directions[i], classic)) /
                        length,
                    2e-4);
    }
}

ON_BOTH(criterion_never_rises_and_ends_at_a_minimum)
{
    for (uint64_t seed = 7; seed < 11; seed++) {
        test_scan p = random_scan(seed, where);
        test_penalties h = seed % 2 ? sharp : classic;
        uint64_t state = seed;
        volute_plan *plan = plan_for(&p, context_for(where), NULL);
        cfloat *image = solved(&p, plan, fixed(h, 400)), *direction = random_values(&state, p.nx * p.ny);
        const volute_result *result = volute_plan_result(plan);
        cr_assert_eq(result->iterations, 400);
        cr_assert_not(result->converged);
        for (int i = 1; i < result->iterations; i++)
            AT_MOST(result->criterion[i] / result->criterion[i - 1], 1 + 2e-6);
        AT_MOST(fabs(numeric_slope(&p, image, direction, h)) / sqrt(total_power(p.samples, p.count)), 3e-4);
    }
}

ON_BOTH(complete_cartesian_data_give_the_inverse_fft)
{
    test_scan p = scan_of_size(0, 19, 14, (size_t)19 * 14);
    uint64_t seed = 1;
    for (size_t l = 0; l < p.count; l++) {
        size_t row = l / 19;
        p.k[2 * l] = ((float)(l % 19) - 9) / 19;
        p.k[2 * l + 1] = ((float)row - 7) / 14;
    }
    p.samples = random_values(&seed, p.count);
    volute_plan *plan = plan_for(&p, context_for(where), NULL);
    cfloat *expected = direct_adjoint(&p, p.samples);
    AT_MOST(distance(solved(&p, plan, fixed((test_penalties){0, 1, 0, 1}, 30)), expected, p.count), 2e-5);
    AT_MOST(distance(solved(&p, plan, options_from("method=gridding")), expected, p.count), 0.025);
}

ON_BOTH(degenerate_problems_stay_finite)
{
    test_scan p = random_scan(11, where);
    size_t pixels = p.nx * p.ny;
    volute_plan *plan = plan_for(&p, context_for(where), NULL);
    cfloat *image = solved(&p, plan, fixed((test_penalties){0, 1, 0, 1}, 1500));
    AT_MOST(distance(direct_forward(&p, image), p.samples, p.count), 0.05);
    cr_assert(
        isfinite(total_power(solved(&p, plan, fixed((test_penalties){1e9, 1e30, 1e9, 1e-30}, 60)), pixels)));
    memset(p.samples, 0, p.count * sizeof *p.samples);
    cr_assert_eq(total_power(solved(&p, plan, NULL), pixels), 0);
    cr_assert(volute_plan_result(plan)->converged);
}

ON_BOTH(the_image_follows_the_receiver_gain)
{
    test_scan p = random_scan(12, where), louder = p;
    size_t pixels = p.nx * p.ny;
    volute_plan *plan = plan_for(&p, context_for(where), NULL);
    cfloat *plain = solved(&p, plan, NULL);
    louder.samples = scratch(p.count, sizeof(cfloat));
    for (int exponent = -30; exponent <= 30; exponent += 20) {
        for (size_t l = 0; l < p.count; l++)
            louder.samples[l] = cscale(p.samples[l], pow(10, exponent));
        cfloat *image = solved(&louder, plan, NULL);
        for (size_t i = 0; i < pixels; i++)
            image[i] = cscale(image[i], pow(10, -exponent));
        AT_MOST(distance(image, plain, pixels), 2e-3);
    }
}

ON_BOTH(stopping_rule_and_warm_start)
{
    test_scan p = random_scan(13, where);
    volute_plan *plan = plan_for(&p, context_for(where), NULL);
    const volute_result *result = volute_plan_result(plan);
    cfloat *limit = solved(&p, plan, options_from("tolerance=0 iterations=500")),
           *image = solved(&p, plan, options_from("tolerance=1e-4"));
    cr_assert(result->converged && result->iterations > 10);
    AT_MOST(distance(image, limit, p.nx * p.ny), 3e-3);
    OK(volute_plan_solve(plan, options_from("tolerance=1e-4"), limit, image));
    cr_assert_eq(result->iterations, 2);
    cr_assert(result->psf_seconds == 0 && result->adjoint_seconds == 0,
              "solving again must recompute neither G nor D");
}

/* After three iterations, the image still shows which preconditioner it had. */
Test(cpu, a_plan_with_other_maps_before_gives_a_new_plans_image)
{
    test_scan p = random_scan(18, "cpu");
    size_t pixels = p.nx * p.ny;
    uint64_t seed = 1;
    volute_plan *used = plan_for(&p, context_for("cpu"), NULL);
    cfloat *first = random_values(&seed, pixels), *second = random_values(&seed, pixels);
    const cfloat *maps[] = {first, first, second, NULL, second};
    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        volute_plan *fresh = plan_for(&p, context_for("cpu"), NULL);
        OK(volute_plan_set_maps(used, maps[i], 1));
        OK(volute_plan_set_maps(fresh, maps[i], 1));
        cr_assert_eq(
            distance(solved(&p, used, fixed(classic, 3)), solved(&p, fresh, fixed(classic, 3)), pixels), 0);
    }
}

static bool stop_at_three(void *user, const volute_progress *progress)
{
    cr_assert_eq(progress->iteration, ++*(int *)user);
    return progress->iteration < 3;
}

Test(cpu, a_callback_cancels_and_leaves_the_image_alone)
{
    test_scan p = random_scan(14, "cpu");
    volute_plan *plan = plan_for(&p, context_for("cpu"), NULL);
    cfloat *image = scratch(p.nx * p.ny, sizeof *image);
    int calls = 0;
    volute_plan_set_progress(plan, stop_at_three, &calls);
    OK(volute_plan_load(plan, p.samples, 1));
    cr_assert_eq(volute_plan_solve(plan, NULL, NULL, image), VOLUTE_CANCELLED);
    cr_assert(calls == 3 && total_power(image, p.nx * p.ny) == 0);
}

typedef struct {
    test_scan p;
    volute_context *context;
    cfloat *image;
    volute_status status;
} solve_task;

static void *run_task(void *argument)
{
    solve_task *e = argument;
    volute_plan *plan = NULL;
    e->status =
        volute_plan_create(&plan, e->context, 2, (size_t[]){e->p.nx, e->p.ny}, e->p.k, e->p.count, NULL);
    e->status = e->status ? e->status : volute_plan_load(plan, e->p.samples, 1);
    e->status = e->status ? e->status : volute_plan_solve(plan, NULL, NULL, e->image);
    volute_plan_destroy(plan);
    return NULL;
}

ON_BOTH(two_plans_run_in_two_threads)
{
    volute_context *context = context_for(where);
    solve_task tasks[2];
    pthread_t threads[2];
    for (size_t i = 0; i < 2; i++) {
        test_scan p = random_scan(15 + i, where);
        tasks[i] = (solve_task){p, context, scratch(p.nx * p.ny, sizeof(cfloat)), VOLUTE_OK};
    }
    for (size_t i = 0; i < 2; i++)
        cr_assert_eq(pthread_create(&threads[i], NULL, run_task, &tasks[i]), 0);
    for (size_t i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    for (const solve_task *e = tasks; e < tasks + 2; e++) {
        OK(e->status);
        AT_MOST(distance(e->image, solved(&e->p, plan_for(&e->p, context, NULL), NULL), e->p.nx * e->p.ny),
                1e-6);
    }
}

Test(cpu, the_thread_count_does_not_change_the_image)
{
    test_scan p = scan_of_size(3, 150, 131, 400);
    cfloat *images[2];
    for (int i = 0; i < 2; i++) {
        volute_context *context = context_for("cpu");
        context->threads = 1 + 4 * i;
        volute_plan *plan = plan_for(&p, context, NULL);
        images[i] = solved(&p, plan, options_from("iterations=12"));
        cr_assert_eq(volute_plan_result(plan)->threads, context->threads);
    }
    cr_assert_eq(distance(images[0], images[1], p.nx * p.ny), 0);
}

Test(cpu, bad_arguments_are_refused_by_name)
{
    test_scan p = random_scan(17, "cpu");
    volute_context *context = context_for("cpu");
    volute_plan *plan = plan_for(&p, context, NULL), *none = plan;
    REFUSED(volute_plan_solve(plan, NULL, NULL, p.image), "volute_plan_load");
    REFUSED(volute_plan_create(&none, context, 4, (size_t[]){4, 4, 4, 4}, p.k, p.count, NULL),
            "4 dimensions");
    REFUSED(volute_plan_create(&none, context, 2, (size_t[]){4, 100000}, p.k, p.count, NULL), "4x100000");
    REFUSED(volute_plan_create(&none, context, 2, (size_t[]){4, 4}, (float[]){0, 0.7F}, 1, NULL),
            "ky of sample 0 is 0.7");
    cr_assert_null(none);
    float *weights = scratch(p.count, sizeof *weights);
    REFUSED(volute_plan_set_weights(plan, weights), "all 0");
    weights[5] = -2;
    REFUSED(volute_plan_set_weights(plan, weights), "weight 5 is -2");
    p.samples[7].im = NAN;
    REFUSED(volute_plan_load(plan, p.samples, 1), "sample 7");
}
