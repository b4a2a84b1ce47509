/* A device that breaks at any point must cost only time. */
#include "backend/cpu/cpu.h"
#include "device/context.h"
#include "support.h"

static int calls_left, warnings;

static volute_status tick(void)
{
    return --calls_left >= 0 ? VOLUTE_OK : fail(VOLUTE_ERROR_DEVICE, "the card fell off the bus");
}

static volute_status frail_read(engine *e, int members, member_sums *sums)
{
    TRY(tick());
    return cpu_backend.read_sums(e, members, sums);
}

static volute_status frail_create(engine *e, batch *created, int members, int coils, int depth)
{
    TRY(tick());
    return cpu_backend.batch_create(e, created, members, coils, depth);
}

static volute_status frail_download(engine *e, batch from, cfloat *to)
{
    TRY(tick());
    return cpu_backend.download(e, from, to);
}

static volute_status frail_forward(engine *e, device_trajectory *t, batch images, int member,
                                   sample_rows samples)
{
    TRY(tick());
    return cpu_backend.forward(e, t, images, member, samples);
}

static void count_warning(void *user, volute_log_level level, const char *message)
{
    (void)user;
    warnings += level == VOLUTE_LOG_WARNING && strstr(message, "using the CPU: the card fell off the bus");
}

static volute_context *frail_context(int calls)
{
    static backend frail;
    frail = cpu_backend;
    frail.read_sums = frail_read;
    frail.batch_create = frail_create;
    frail.download = frail_download;
    frail.forward = frail_forward;
    volute_context *context = context_for("cpu");
    context->chosen->ops = &frail;
    context->log = count_warning;
    calls_left = calls;
    warnings = 0;
    return context;
}

Test(cpu, auto_moves_to_the_cpu_wherever_the_device_fails)
{
    test_scan p = random_scan(1, "cpu");
    cfloat *expected = solved(&p, plan_for(&p, context_for("cpu"), NULL), NULL);
    for (int calls = 0; calls < 30; calls++) {
        volute_context *context = frail_context(calls);
        context->candidates[0].opened = context->chosen;
        context->candidate_count = 2;
        OK(cpu_open(&context->candidates[1].opened, 0));
        volute_plan *plan = plan_for(&p, context, NULL);
        cr_assert_eq(distance(solved(&p, plan, NULL), expected, p.nx * p.ny), 0);
        cr_assert_eq(warnings, 1);
        cr_assert_eq(volute_plan_result(plan)->device, &context->candidates[1].opened->info);
        const volute_finding *found = volute_plan_finding(plan, 0);
        cr_assert(found && found->is_warning && strcmp(found->kind, "fallback") == 0);
    }
}

Test(cpu, the_residual_moves_to_the_cpu_if_the_device_fails_after_the_solve)
{
    test_scan p = random_scan(1, "cpu");
    volute_context *context = frail_context(1000000);
    context->candidates[0].opened = context->chosen;
    context->candidate_count = 2;
    OK(cpu_open(&context->candidates[1].opened, 0));
    volute_plan *plan = plan_for(&p, context, NULL);
    cfloat *expected = direct_forward(&p, solved(&p, plan, NULL)),
           *residual = scratch(p.count, sizeof *residual);
    int iterations = volute_plan_result(plan)->iterations;
    calls_left = 0;
    OK(volute_plan_residual(plan, residual));
    for (size_t l = 0; l < p.count; l++)
        residual[l] = cadd(p.samples[l], cscale(residual[l], -1));
    AT_MOST(distance(residual, expected, p.count), 1e-4);
    cr_assert_eq(warnings, 1);
    cr_assert_eq(volute_plan_result(plan)->iterations, iterations);
}

/* The failure falls into every stage in turn: calibration, the maps' estimate, and the solve. */
Test(cpu, several_coils_move_to_the_cpu_with_their_maps)
{
    enum { COILS = 3 };
    test_scan p = scan_of_size(2, 20, 16, 500);
    size_t pixels = p.nx * p.ny;
    cfloat *samples = scratch(COILS * p.count, sizeof *samples), *seen = scratch(pixels, sizeof *seen),
           *expected = scratch(pixels, sizeof *expected), *image = scratch(pixels, sizeof *image);
    for (size_t c = 0; c < COILS; c++) {
        for (size_t i = 0; i < pixels; i++)
            seen[i] = cmul(p.image[i], phasor(0.02 * (double)(c * (i % p.nx))));
        memcpy(samples + c * p.count, direct_forward(&p, seen), p.count * sizeof *samples);
    }
    volute_plan *plan = plan_for(&p, frail_context(1000000), NULL);
    OK(volute_plan_load(plan, samples, COILS));
    OK(volute_plan_solve(plan, NULL, NULL, expected));
    int all = 1000000 - calls_left;
    for (int calls = 0; calls < all; calls += calls < 40 ? 3 : all / 12) {
        volute_context *context = frail_context(calls);
        context->candidates[0].opened = context->chosen;
        context->candidate_count = 2;
        OK(cpu_open(&context->candidates[1].opened, 0));
        plan = plan_for(&p, context, NULL);
        OK(volute_plan_load(plan, samples, COILS));
        OK(volute_plan_solve(plan, NULL, NULL, image));
        cr_assert_eq(distance(image, expected, pixels), 0);
        cr_assert_eq(warnings, 1);
    }
}

Test(cpu, a_named_device_reports_its_failure_and_the_plan_recovers)
{
    test_scan p = random_scan(1, "cpu");
    volute_plan *plan = plan_for(&p, frail_context(25), NULL);
    cfloat *image = scratch(p.nx * p.ny, sizeof *image);
    OK(volute_plan_load(plan, p.samples, 1));
    REFUSED(volute_plan_solve(plan, NULL, NULL, image), "fell off the bus");
    calls_left = 1000000;
    OK(volute_plan_solve(plan, NULL, NULL, image));
    cr_assert_eq(distance(image, solved(&p, plan_for(&p, context_for("cpu"), NULL), NULL), p.nx * p.ny), 0);
}
