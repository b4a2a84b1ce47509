#include "recon/unknowns/water_fat.h"

#include "backend/buffers.h"
#include "core/maths/fat.h"
#include "core/maths/linear.h"
#include "recon/calibrate/cheapest_paths.h"
#include "recon/calibrate/field_estimate.h"
#include "recon/fitted.h"

enum { MOST_ECHOES = 32, NODE = 2 /* coarse pixels along each side */ };

/* Beyond this likeness of fat's factors to water's, separating them would more than triple the noise. */
#define MOST_LIKENESS 0.95

/* Returns the sample at which the first arm comes nearest to k = 0, where an echo gets its contrast. */
static size_t echo_centre(const problem *p)
{
    size_t best = 0;
    for (size_t l = 1; l < p->readout; l++)
        best = squared_length(cells_at(p, &p->first.at, l)) < squared_length(cells_at(p, &p->first.at, best))
                   ? l
                   : best;
    return best;
}

/* This is each echo's time at k = 0, and fat's factors then, without their share of water and with the
 * norm 1. */
typedef struct {
    size_t count;
    double seconds[MOST_ECHOES], likeness;
    zdouble fat[MOST_ECHOES];
} echo_set;

static echo_set echoes_of(const problem *p)
{
    echo_set e = {.count = p->terms.steps};
    size_t count = p->first.at.count, centre = echo_centre(p);
    zdouble mean = 0;
    double power = 0, rest = 0;
    for (size_t i = 0; i < e.count; i++) {
        e.seconds[i] = p->first.at.times.doubles[i * count / e.count + centre];
        e.fat[i] = widen(p->terms.of_samples.values[count + i * count / e.count + centre]);
        mean += e.fat[i] / (double)e.count;
        power += pow(cabs(e.fat[i]), 2);
    }
    for (size_t i = 0; i < e.count; i++)
        rest += pow(cabs(e.fat[i] -= mean), 2);
    for (size_t i = 0; i < e.count; i++)
        e.fat[i] /= sqrt(fmax(rest, 1e-30));
    e.likeness = sqrt(fmax(1 - rest / power, 0));
    return e;
}

volute_status water_fat_set(problem *p, const double *seconds, size_t echoes, double dwell_seconds,
                            double tesla)
{
    readout_set *at = &p->first.at;
    size_t least = p->field.hertz.memory ? 2 : 3, each = at->count / echoes;
    SCOPED_ARRAY(factors);
    if (echoes < least || echoes > MOST_ECHOES)
        return fail(VOLUTE_ERROR_INPUT,
                    "--water-fat takes 3 to %d echoes, or 2 with a --field-map, and the scan has %zu; name "
                    "their axis with --axes",
                    MOST_ECHOES, echoes);
    TRY(shared_create(&at->times, at->count, sizeof(double)));
    TRY(shared_create(&factors, 2 * at->count, sizeof(cfloat)));
    at->period = at->count;
    for (size_t l = 0; l < at->count; l++) {
        at->times.doubles[l] = seconds[l / each] + (double)(l % p->readout) * dwell_seconds;
        factors.values[l].re = 1;
        factors.values[at->count + l] = l % each < p->readout ? fat_signal(at->times.doubles[l], tesla)
                                                              : factors.values[at->count + l - p->readout];
    }
    terms_assign(&p->terms, (signal_terms){.unknowns = 2,
                                           .count = 2,
                                           .of_samples = factors,
                                           .stride = 1,
                                           .period = at->count,
                                           .steps = echoes,
                                           .stand_alone = true});
    if (echoes_of(p).likeness > MOST_LIKENESS)
        return fail(VOLUTE_ERROR_INPUT,
                    "--water-fat cannot tell the two apart, since at %.3g T fat has nearly the same phase at "
                    "all of these echo times; check --echo-time-ms and --tesla",
                    tesla);
    return VOLUTE_OK;
}

/* These are the echoes' images in one plane. */
typedef struct {
    echo_set echoes;
    const cfloat *images;
    size_t nx, ny, apart;
} echo_plane;

/* Returns the energy of a node's pixels that water and fat leave unexplained at that frequency, and writes
 * all of their energy. */
static double unexplained_at(const echo_plane *in, size_t column, size_t row, double hertz, double *energy)
{
    const echo_set *e = &in->echoes;
    cfloat turns[MOST_ECHOES];
    double explained = 0;
    *energy = 0;
    for (size_t i = 0; i < e->count; i++)
        turns[i] = phasor(hertz * e->seconds[i]);
    for (size_t y = row * NODE; y < MIN((row + 1) * NODE, in->ny); y++) {
        for (size_t x = column * NODE; x < MIN((column + 1) * NODE, in->nx); x++) {
            cfloat water = {0, 0}, fat = {0, 0};
            for (size_t i = 0; i < e->count; i++) {
                cfloat value = cmul(in->images[i * in->apart + y * in->nx + x], turns[i]);
                water = cadd(water, value);
                fat = cadd(fat, cmul(value, cconj(narrow(e->fat[i]))));
                *energy += cpower(value);
            }
            explained += cpower(water) / (double)e->count + cpower(fat);
        }
    }
    return *energy - explained;
}

/* Moves downhill by parabolas, and writes the frequency times its certainty and that certainty. */
static cfloat refine(const echo_plane *in, size_t column, size_t row, double hertz, double step)
{
    double bend = 0, energy = 0;
    for (int pass = 0; pass < 2; pass++) {
        double low = unexplained_at(in, column, row, hertz - step, &energy),
               high = unexplained_at(in, column, row, hertz + step, &energy);
        bend = fmax(low + high - 2 * unexplained_at(in, column, row, hertz, &energy), 0);
        hertz += bend > 0 ? step * clamp((low - high) / (2 * bend), -1, 1) : 0;
    }
    return (cfloat){(float)(bend * hertz), (float)bend};
}

/* `faint` is the energy of a node that is too dark to have a say. */
static volute_status find_in_plane(const echo_plane *in, double step, double faint, cfloat *nodes)
{
    size_t columns = divide_up(in->nx, NODE), rows = divide_up(in->ny, NODE), count = columns * rows;
    SCOPED float *costs = NULL;
    TRY(ALLOCATE(costs, (2 * CANDIDATES + 1) * count));
    float *totals = costs + CANDIDATES * count, *chosen = totals + CANDIDATES * count;
    for (size_t at = 0; at < count * CANDIDATES; at++) {
        int from_middle = (int)(at % CANDIDATES) - CANDIDATES / 2;
        double energy = 0, left = unexplained_at(in, at / CANDIDATES % columns, at / CANDIDATES / columns,
                                                 from_middle * step, &energy);
        costs[at] = (float)((left + WATER_FAT_PULL * abs(from_middle) * energy) / (energy + faint));
    }
    choose_candidates(costs, totals, columns, rows, WATER_FAT_JUMP, chosen);
    for (size_t node = 0; node < count; node++)
        nodes[node] = refine(in, node % columns, node / columns, chosen[node] * step, step);
    return VOLUTE_OK;
}

/* The echoes' phases repeat at about one over their shortest spacing, and the candidates cover that range. */
static double candidate_step(const echo_set *e)
{
    double shortest = INFINITY;
    for (size_t i = 0; i < e->count; i++)
        for (size_t j = 0; j < i; j++)
            shortest = fmin(shortest, fabs(e->seconds[i] - e->seconds[j]));
    return 1 / (shortest * (CANDIDATES - 1));
}

volute_status water_fat_find_field(const calibrated_problem *in, float *hertz)
{
    const problem *p = in->problem;
    SCOPED cfloat *images = NULL;
    SCOPED cfloat *nodes = NULL;
    SCOPED cfloat *fine = NULL;
    echo_set echoes = echoes_of(p);
    image_grid grid;
    double step = candidate_step(&echoes);
    if (!isfinite(step))
        return fail(
            VOLUTE_ERROR_INPUT,
            "--water-fat finds the field only from echoes whose times all differ; check --echo-time-ms");
    TRY(solve_steps(in, longest_side(p->grid.size) > WATER_FAT_SIDE ? 2 : 1, "field", &grid, &images));
    const size_t size[] = {divide_up(grid.size[0], NODE), divide_up(grid.size[1], NODE), grid.size[2]},
                 voxels = voxels_in(grid.size);
    double faint =
        WATER_FAT_FAINT * total_power(images, echoes.count * voxels) / (double)voxels_in(size) + 1e-30;
    TRY(ALLOCATE(nodes, voxels_in(size)));
    TRY(ALLOCATE(fine, voxels_in(p->grid.size)));
    for (size_t z = 0; z < size[2]; z++)
        TRY(find_in_plane(
            &(echo_plane){echoes, images + z * voxels / size[2], grid.size[0], grid.size[1], voxels}, step,
            faint, nodes + z * size[0] * size[1]));
    TRY(smooth_by_strength(nodes, size, WATER_FAT_SMOOTHING));
    for (size_t node = 0; node < voxels_in(size); node++)
        nodes[node] = (cfloat){nodes[node].im > 0 ? nodes[node].re / nodes[node].im : 0, 0};
    for (int axis = 0; axis < 2; axis++) {
        size_t middle_node = size[axis] / 2, middle_pixel = grid.size[axis] / 2;
        grid.centre[axis] +=
            grid.pitch[axis] * ((double)(NODE * middle_node) + (NODE - 1) / 2.0 - (double)middle_pixel);
        grid.pitch[axis] *= NODE;
        grid.size[axis] = size[axis];
    }
    coarse_images from = coarse_images_of(nodes, 1, &grid, &p->grid, false);
    for (int z = 0; z < (int)size[2]; z++)
        TRY(enlarge_plane(&from, shape_for(p->grid.size), z, 1, fine));
    for (size_t i = 0; i < voxels_in(p->grid.size); i++)
        hertz[i] = fine[i].re;
    return VOLUTE_OK;
}
