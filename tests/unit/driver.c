/* Penalties of any kind, and the problems that the driver derives from the one that it is given. */
#include "backend/buffers.h"
#include "recon/model/variants.h"
#include "spiral.h"

static const penalty_kind edges = {.fused = FUSED_EDGES, .order = 1}, pixels = {.fused = FUSED_PIXELS};
static const penalty_list mild = {.at = {{&edges, 0.5, 0.05}, {&pixels, 0.05, 0.05}}, .count = 2};

static solve_job job_of(int iterations)
{
    return (solve_job){
        .limit = iterations, .criterion_factor = 1, .criterion = scratch((size_t)iterations, sizeof(double))};
}

static volute_status twice(engine *e, spectra *own, batch in, batch out, bool adjoint)
{
    (void)own, (void)adjoint;
    e->ops->combine(e, out, 2, in, 0, in);
    return VOLUTE_OK;
}

/* Huber's function of 2 f with the threshold alpha is 4 times that of f with the threshold alpha / 2. */
ON_BOTH(a_penalty_that_is_not_fused_gives_the_minimiser_of_its_fused_equivalent)
{
    static const penalty_kind doubled = {.transform = twice};
    driver *d = driver_for(where);
    spiral_scan scan = spiral_scan_of(&d->whole, 20, 2, 1.5, 0.05);
    const penalty_list lists[] = {
        {.at = {{&edges, 0.5, 0.05}, {&pixels, 0.8, 0.2}}, .count = 2},
        {.at = {{&edges, 0.5, 0.05}, {&doubled, 0.2, 0.4}}, .count = 2},
        {.at = {{&doubled, 0.05, 0.4}, {&edges, 0.5, 0.05}, {&doubled, 0.15, 0.4}}, .count = 3},
        {.at = {{&edges, 0.5, 0.05}}, .count = 1}};
    cfloat *images[COUNT_OF(lists)];
    double criteria[COUNT_OF(lists)];
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        solve_job job = job_of(200);
        scan.problem.penalties = lists[i];
        images[i] = driven(d, &scan.problem, &job, NULL);
        criteria[i] = job.criterion[job.iterations - 1];
    }
    for (size_t i = 1; i <= 2; i++) {
        AT_MOST(distance(images[i], images[0], scan.pixels), 2e-4);
        AT_MOST(fabs(criteria[i] / criteria[0] - 1), 1e-4);
    }
    cr_assert_gt(distance(images[3], images[0], scan.pixels), 0.01);
}

ON_BOTH(a_coarser_problem_keeps_the_centre_and_has_the_same_image)
{
    enum { SIDE = 48, COARSE = SIDE / 2 };
    driver *d = driver_for(where);
    spiral_scan scan = spiral_scan_of(&d->whole, SIDE, 2, 1, 0.01);
    const problem_member *all = &scan.problem.first;
    SCOPED_BY(problem_free) problem coarse = {0};
    image_grid grid = {{COARSE, COARSE, 1}, {2, 2, 1}, {0, 0, 0}};
    scan.problem.penalties = (penalty_list){.at = {{&edges, 0.2, 0.05}, {&pixels, 1, 10}}, .count = 2};
    OK(problem_coarser(&coarse, &scan.problem, grid));
    const readout_set *kept = &coarse.first.at;
    size_t next = 0;
    for (size_t l = 0; l < all->at.count; l++) {
        double radius = cabs(widen(all->at.k.values[l]));
        bool is_kept = next < kept->count && place_at(kept, next) == l;
        cr_assert(is_kept ? radius < 0.25 : radius > 0.23);
        if (!is_kept)
            continue;
        cr_assert(widen(kept->k.values[next]) == 2 * widen(all->at.k.values[l]));
        cr_assert(widen(coarse.first.samples.values[kept->count + next]) ==
                  widen(all->samples.values[all->at.count + l]));
        next++;
    }
    cr_assert_eq(next, kept->count);

    /* The penalty on pixels darkens the image, and must do so as much on either grid. */
    solve_job jobs[] = {job_of(60), job_of(60)};
    cfloat *fine = driven(d, &scan.problem, &jobs[0], NULL), *small = driven(d, &coarse, &jobs[1], NULL),
           *picked = scratch((size_t)COARSE * COARSE, sizeof *picked);
    for (size_t i = 0; i < (size_t)COARSE * COARSE; i++)
        picked[i] =
            cscale(fine[i / COARSE * 2 * SIDE + i % COARSE * 2], coarse_gain(&grid, &scan.problem.grid));
    AT_MOST(distance(small, picked, (size_t)COARSE * COARSE), 0.12);
    AT_MOST(
        fabs(total_power(small, (size_t)COARSE * COARSE) / total_power(picked, (size_t)COARSE * COARSE) - 1),
        0.02);
}

ON_BOTH(a_head_start_lies_near_the_minimiser_and_spares_a_warm_job)
{
    driver *d = driver_for(where);
    spiral_scan scan = spiral_scan_of(&d->whole, 96, 3, 2, 0.01);
    scan.problem.penalties = mild;
    solve_job plain = job_of(80), job = {.limit = 100, .tolerance = 1e-3, .relaxes = true};
    cfloat *limit = driven(d, &scan.problem, &plain, NULL), *start = scratch(scan.pixels, sizeof *start);
    cr_assert_not(plain.warm);
    job.warm = true;
    OK(head_start_give(&d->head_start, &d->whole, &scan.problem, &job));
    OK(images_download(d->whole.op.e, d->whole.x.f, start));
    cr_assert_eq(distance(start, limit, scan.pixels), 0);

    job.warm = false;
    d->whole.op.e->ops->clear(d->whole.op.e, d->whole.x.f);
    OK(head_start_give(&d->head_start, &d->whole, &scan.problem, &job));
    OK(images_download(d->whole.op.e, d->whole.x.f, start));
    cr_assert(job.warm);
    AT_MOST(distance(start, limit, scan.pixels), 0.2);
    stamp data = d->head_start.solver.data_made.version;
    AT_MOST(distance(driven(d, &scan.problem, &job, NULL), limit, scan.pixels), 0.01);
    cr_assert_eq(d->head_start.solver.data_made.version, data, "the coarse D must be kept");
}

ON_BOTH(a_region_gets_the_image_of_the_whole_solve)
{
    enum { SIDE = 48 };
    driver *d = driver_for(where);
    spiral_scan scan = spiral_scan_of(&d->whole, SIDE, 2, 1.5, 0.05);
    box wanted = {.first = {27, 12, 0}, .size = {10, 4, 1}};
    size_t inside = voxels_in(wanted.size);
    scan.problem.penalties = mild;
    solve_job whole = job_of(150), part = job_of(100);
    cfloat *limit = driven(d, &scan.problem, &whole, NULL), *start = scratch(scan.pixels, sizeof *start),
           *image = scratch(scan.pixels, sizeof *image), *expected = scratch(inside, sizeof *expected),
           *got = scratch(inside, sizeof *got);
    box_cut(&wanted, limit, scan.problem.grid.size, 1, sizeof *limit, expected);

    /* From the minimiser with the box blanked, the solve must fill the box in exactly. */
    memcpy(start, limit, scan.pixels * sizeof *start);
    box_paste(&wanted, NULL, scan.problem.grid.size, 1, sizeof *start, start);
    OK(driver_solve(d, &(solve_request){&scan.problem, &part, 1, start, &wanted, true, FIELD_EXACT}, image));
    cr_assert_lt(d->region.op.e->shape.nx, SIDE);
    box_cut(&wanted, image, scan.problem.grid.size, 1, sizeof *image, got);
    AT_MOST(distance(got, expected, inside), 3e-3);
    AT_MOST(fabs(part.misfit / whole.misfit - 1), 0.02);

    box_cut(&wanted, driven(d, &scan.problem, &part, &wanted), scan.problem.grid.size, 1, sizeof *image, got);
    AT_MOST(distance(got, expected, inside), 0.01);
}
