#include "spiral.h"

#include "backend/buffers.h"

enum { ARMS = 6 };

static readout_set spiral_readouts(size_t side, double sparseness)
{
    double turns = 0.5 * (double)side / ARMS / sparseness;
    size_t length = (size_t)(6 * turns * (double)side);
    readout_set r = {.count = ARMS * length, .k = scratch_array(ARMS * length, sizeof(cfloat))};
    for (size_t arm = 0; arm < ARMS; arm++) {
        for (size_t l = 0; l < length; l++) {
            double radius = pow((double)l / (double)length, 0.7);
            r.k.values[arm * length + l] =
                narrow(0.5 * radius * cexp(2 * M_PI * I * (turns * radius + (double)arm / ARMS)));
        }
    }
    return r;
}

spiral_scan spiral_scan_of(solver *s, size_t side, size_t coils, double sparseness, double noise)
{
    uint64_t seed = side;
    image_grid grid = grid_of((size_t[]){side, side, 1});
    spiral_scan scan = {{.grid = grid, .aspect = 1, .coils = coils, .maps = NO_MAPS},
                        scratch(side * side, sizeof(cfloat)),
                        side * side};
    problem *p = &scan.problem;
    p->first.at = spiral_readouts(side, sparseness);
    p->readout = p->first.at.count / ARMS;
    p->first.samples = scratch_array(coils * p->first.at.count, sizeof(cfloat));
    if (coils > 1)
        p->maps = (coil_maps){scratch_array(coils * scan.pixels, sizeof(cfloat)), grid, false, 1};
    for (size_t i = 0; i < scan.pixels; i++) {
        size_t row = i / side;
        double complex at = ((double)(i % side) + I * (double)row) / (double)side - 0.5 - 0.5 * I;
        scan.image[i].re = cabs(at) > 0.36 ? 0 : cabs(at - 0.1 - 0.05 * I) < 0.12 ? 0.4F : 1;
        double power = 0;
        for (size_t c = 0; coils > 1 && c < coils; c++) {
            cfloat map = narrow(1 / (at - 0.9 * cexp(2 * M_PI * I * (double)c / (double)coils)));
            p->maps.values.values[c * scan.pixels + i] = map;
            power += cpower(map);
        }
        for (size_t at_coil = i; coils > 1 && at_coil < coils * scan.pixels; at_coil += scan.pixels)
            p->maps.values.values[at_coil] = cscale(p->maps.values.values[at_coil], 1 / sqrt(power));
    }
    OK(solver_encode(s, p, 1));
    OK(iterate_ensure(s->op.e, &s->x, 1, 1));
    OK(images_upload(s->op.e, s->x.f, scan.image));
    cfloat *samples = p->first.samples.values;
    OK(encoding_forward(&s->op, 0, s->x.f, samples));
    for (size_t l = 0; l < coils * p->first.at.count; l++)
        samples[l] = cadd(samples[l], cscale(random_gaussian(&seed), noise));
    return scan;
}

cfloat *driven(driver *d, const problem *p, solve_job *job, const box *region)
{
    cfloat *image = scratch(images_in(p) * voxels_in(p->grid.size), sizeof *image);
    OK(driver_solve(d, &(solve_request){.problems = p, .jobs = job, .count = 1, .region = region}, image));
    return image;
}
