/* What calibration finds in a simulated scan, against what went into it. */
#include "recon/calibrate/map_estimate.h"
#include "recon/calibrate/tune.h"
#include "recon/model/coil_maps.h"
#include "spiral.h"

static measurement measured(solver *s, const problem *p, double unit)
{
    measurement m;
    OK(measure(&m, s, p, &(coil_mix){.coils = p->coils, .kept = p->coils, .noise_power = NAN}, unit));
    return m;
}

ON_BOTH(estimated_maps_match_the_true_ones_within_the_object)
{
    enum { COILS = 4 };
    driver *d = driver_for(where);
    spiral_scan scan = spiral_scan_of(&d->whole, 48, COILS, 1.3, 0.01);
    problem blind = scan.problem;
    blind.maps = NO_MAPS;
    SCOPED_BY(centre_free) kspace_centre centre = {.solver = &d->centre};
    SCOPED_ARRAY(enlarged);
    coil_maps maps = NO_MAPS;
    centre_fit fit;
    OK(centre_take(&centre, &blind, centre_grid(&blind)));
    OK(maps_estimate(&maps, &centre, (cfloat[COILS]){{1, 0}}, (listener){0}, &blind, &fit));
    OK(maps_on_grid(&maps, COILS, &blind.grid, 1, &enlarged));
    shared_release(&maps.values);
    AT_MOST(fit.misfit / fit.energy, 0.01);
    for (size_t i = 0; i < scan.pixels; i++) {
        double complex likeness = 0;
        for (size_t at = i; at < COILS * scan.pixels; at += scan.pixels)
            likeness += conj(widen(enlarged.values[at])) * widen(scan.problem.maps.values.values[at]);
        if (scan.image[i].re > 0)
            AT_MOST(fabs(cabs(likeness) - 1), 0.005);
    }
}

ON_BOTH(a_measurement_finds_the_scale_and_the_noise_in_the_users_units)
{
    const double noises[] = {0.1, 0.4}, unit = 8;
    solver *s = &driver_for(where)->whole;
    measurement found[2];
    for (size_t i = 0; i < 2; i++) {
        spiral_scan scan = spiral_scan_of(s, 48, 1, 0.9, noises[i]);
        found[i] = measured(s, &scan.problem, unit);
        cr_assert(found[i].has_signal);
        AT_MOST(fabs(found[i].noise / (unit * noises[i]) - 1), 0.2);
        scan.problem.first.samples = scratch_array(scan.problem.first.at.count, sizeof(cfloat));
        cr_assert_not(measured(s, &scan.problem, unit).has_signal);
    }
    AT_MOST(fabs(255 * found[0].scale / unit - 1), 0.25);
    cr_assert_gt(found[1].automatic.of[HYPER_EDGES].lambda, 2 * found[0].automatic.of[HYPER_EDGES].lambda);
}

static double error_with(driver *d, spiral_scan scan, hyper h, double scale)
{
    scan.problem.penalties = penalties_for(&scan.problem, h, scale);
    return distance(driven(d, &scan.problem, &(solve_job){.limit = 100}, NULL), scan.image, scan.pixels);
}

ON_BOTH(tuning_mends_weak_penalties_and_keeps_given_values)
{
    driver *d = driver_for(where);
    spiral_scan scan = spiral_scan_of(&d->whole, 48, 1, 1.2, 0.05);
    measurement m = measured(&d->whole, &scan.problem, 1);
    for (int i = 0; i < HYPER_PAIRS; i++)
        m.automatic.of[i].lambda /= 30;
    const volute_options *options = options_from("alpha0=3");
    hyper tuned;
    bool is_starved = true;
    OK(tune(&d->whole, &scan.problem, 1, &m, options, (listener){0}, &tuned, &is_starved));
    cr_assert_not(is_starved);
    cr_assert_eq(tuned.of[HYPER_PIXELS].alpha, 3);
    AT_MOST(error_with(d, scan, tuned, m.scale) /
                error_with(d, scan, hyper_for(&m, options, 1, false), m.scale),
            0.8);

    scan = spiral_scan_of(&d->whole, 8, 1, 1, 0.05);
    OK(tune(&d->whole, &scan.problem, 1, &m, options, (listener){0}, &tuned, &is_starved));
    cr_assert(is_starved && tuned.of[HYPER_EDGES].lambda == m.automatic.of[HYPER_EDGES].lambda);
}
