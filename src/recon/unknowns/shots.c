#include "recon/unknowns/shots.h"

#include "backend/buffers.h"
#include "core/maths/linear.h"
#include "recon/calibrate/field_estimate.h"
#include "recon/fitted.h"

/* An arm among more than this is too sparse for an image of its own, under any array of coils. */
enum { MOST_SHOTS = 16 };

volute_status shots_mark(problem *p)
{
    size_t shots = p->first.at.count / arm_length(p);
    if (p->grid.size[2] > 1)
        return fail(VOLUTE_ERROR_OPTION,
                    "--shot-phase needs an image from each arm alone, and one arm gives no volume");
    if (shots < 2 || shots > MOST_SHOTS)
        return fail(VOLUTE_ERROR_OPTION, "--shot-phase takes 2 to %d arms, and the scan has %zu", MOST_SHOTS,
                    shots);
    p->terms.steps = shots;
    p->terms.stand_alone = true;
    return VOLUTE_OK;
}

volute_status shots_find_terms(const calibrated_problem *in, signal_terms *terms)
{
    const problem *p = in->problem;
    size_t shots = p->terms.steps, pixels = voxels_in(p->grid.size);
    SCOPED cfloat *images = NULL;
    SCOPED_ARRAY(phases);
    SCOPED_ARRAY(picks);
    image_grid grid;
    TRY(solve_steps(in, fmax((double)longest_side(p->grid.size) / SHOT_SIDE, 1), "shots", &grid, &images));
    TRY(shared_create(&phases, shots * pixels, sizeof(cfloat)));
    TRY(shared_create(&picks, shots * shots, sizeof(cfloat)));
    for (size_t shot = shots, each = voxels_in(grid.size); shot-- > 0;) {
        cfloat *own = images + shot * each;
        for (size_t i = 0; i < each; i++)
            own[i] = cmul(own[i], cconj(images[i]));
        TRY(smooth_by_strength(own, grid.size, SHOT_SMOOTHING));
        coarse_images from = coarse_images_of(own, 1, &grid, &p->grid, true);
        TRY(enlarge_plane(&from, shape_for(p->grid.size), 0, 1, phases.values + shot * pixels));
        picks.values[shot * shots + shot].re = 1;
    }
    terms_assign(terms, (signal_terms){.unknowns = 1,
                                       .count = shots,
                                       .of_samples = picks,
                                       .stride = p->readout,
                                       .period = shots,
                                       .of_pixels = phases,
                                       .grid = p->grid,
                                       .steps = shots,
                                       .stand_alone = true});
    return VOLUTE_OK;
}

/* The signal peaks at k = 0. Where it does not, the samples are out of order, and their phases say nothing.
 */
static bool is_above_mean(const problem *p, size_t arm, size_t sample)
{
    double own = 0, all = 0;
    for (size_t coil = 0; coil < p->coils; coil++) {
        const cfloat *row = p->first.samples.values + coil * p->first.at.count;
        own += cpower(row[sample]);
        for (size_t l = arm * p->readout; l < (arm + 1) * p->readout; l++)
            all += cpower(row[l]);
    }
    return own * (double)p->readout > all;
}

/* Returns the arm's sample that is nearest to k = 0, or the problem's count if none is near and strong. */
static size_t central_sample(const problem *p, size_t arm)
{
    size_t best = p->first.at.count;
    double least = 0.1; /* in squared cells */
    for (size_t l = arm * p->readout; l < (arm + 1) * p->readout; l++) {
        double squared = squared_length(cells_at(p, &p->first.at, l));
        if (squared < least && weight_at(&p->first.at, l) > 0) {
            least = squared;
            best = l;
        }
    }
    return best < p->first.at.count && is_above_mean(p, arm, best) ? best : p->first.at.count;
}

shot_likeness shots_compare(const problem *p)
{
    size_t count = p->first.at.count, shots = count / arm_length(p), before = count;
    double alike = 0, in_phase = 0, total = 0;
    for (size_t arm = 0; arm < shots && shots > 1 && shots <= MOST_SHOTS && p->grid.size[2] == 1; arm++) {
        size_t l = central_sample(p, arm);
        zdouble product = 0;
        double powers[2] = {0, 0};
        for (size_t first = 0; l < count && before < count && first < p->coils * count; first += count) {
            cfloat a = p->first.samples.values[first + l], b = p->first.samples.values[first + before];
            product += widen(cmul(a, cconj(b)));
            powers[0] += cpower(a);
            powers[1] += cpower(b);
        }
        alike += cabs(product);
        in_phase += creal(product);
        total += sqrt(powers[0] * powers[1]);
        before = l;
    }
    return (shot_likeness){in_phase < LEAST_LIKENESS_OF_SHOTS * total,
                           alike < LEAST_LIKENESS_OF_SHOTS * total};
}
