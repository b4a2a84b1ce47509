/* A head under a spoiled gradient echo, whose contrast comes from inversions and T2 preparations. */
#include <string.h>

#include "core/maths/linear.h"
#include "core/memory.h"
#include "sim/examples/example.h"
#include "sim/examples/regions.h"

#define REPETITION_MS 12.0
#define PAUSE_MS 300.0 /* before each preparation */
#define FLIP_DEGREES 12.0

enum { T1_VALUES = 72, T2_VALUES = 64, RANK = 5 };

typedef struct {
    double t1_ms, t2_ms, density;
} tissue;

enum { SCALP, FLUID, GREY, WHITE, LESION, TISSUES };

static const tissue tissues[TISSUES] = {[SCALP] = {400, 80, 230},
                                        [FLUID] = {3000, 500, 255},
                                        [GREY] = {1350, 95, 215},
                                        [WHITE] = {850, 60, 180},
                                        [LESION] = {1700, 170, 230}};

static const region head[] = {
    {SCALP, 0, 0, 0.74, 0.9, 0, 0},          {AIR, 0, 0, 0.68, 0.84, 0, 0},
    {FLUID, 0, 0, 0.64, 0.8, 0, 0},          {GREY, 0, 0, 0.6, 0.76, 0, 0.015},
    {WHITE, 0, 0, 0.47, 0.62, 0, 0.1},       {GREY, -0.22, 0.08, 0.08, 0.15, 15, 0},
    {GREY, 0.22, 0.08, 0.08, 0.15, -15, 0},  {FLUID, -0.09, -0.1, 0.055, 0.22, -12, 0},
    {FLUID, 0.09, -0.1, 0.055, 0.22, 12, 0}, {LESION, 0.17, 0.38, 0.08, 0.07, 0, 0},
};

/* The steps fall into equal blocks, each after a T2 preparation of this many ms, or an inversion for 0. */
static const double preparations_ms[] = {0, 40, 100, 0, 60, 200};

/* Writes signal[steps] for a density of 1, by the Bloch recursion for the longitudinal magnetisation. */
static void evolve(double t1_ms, double t2_ms, size_t steps, float *signal)
{
    double z = 1, flip = FLIP_DEGREES * M_PI / 180, kept = exp(-REPETITION_MS / t1_ms);
    size_t block = divide_up(steps, COUNT_OF(preparations_ms));
    for (size_t step = 0; step < steps; step++) {
        if (step % block == 0) {
            double echo_ms = preparations_ms[step / block];
            z = (1 + (z - 1) * exp(-PAUSE_MS / t1_ms)) * (echo_ms > 0 ? exp(-echo_ms / t2_ms) : -1);
        }
        signal[step] = (float)(z * sin(flip));
        z = 1 + (z * cos(flip) - 1) * kept;
    }
}

/* Writes the pairs (T1, T2) with T2 below T1, from a grid of even ratios. Returns their count. */
static size_t list_entries(float values[T1_VALUES * T2_VALUES][2])
{
    size_t count = 0;
    for (int i = 0; i < T1_VALUES; i++)
        for (int j = 0; j < T2_VALUES; j++) {
            values[count][0] = (float)(250 * pow(4000.0 / 250, i / (T1_VALUES - 1.0)));
            values[count][1] = (float)(30 * pow(800.0 / 30, j / (T2_VALUES - 1.0)));
            count += values[count][1] < values[count][0];
        }
    return count;
}

/* The basis is the leading singular vectors of the dictionary, with each entry scaled to a norm of 1. */
static volute_status add_basis(example *e, const float *signals, size_t entries, size_t steps)
{
    SCOPED zdouble *columns = NULL, *gram = NULL;
    SCOPED double *energies = NULL;
    float *basis = NULL;
    TRY(ALLOCATE(columns, steps * entries));
    TRY(ALLOCATE(gram, steps * steps));
    TRY(ALLOCATE(energies, steps));
    for (size_t entry = 0; entry < entries; entry++, signals += steps) {
        double energy = 0;
        for (size_t step = 0; step < steps; step++)
            energy += (double)signals[step] * signals[step];
        for (size_t step = 0; step < steps; step++)
            columns[step * entries + entry] = signals[step] / sqrt(energy);
    }
    TRY(matrix_product(columns, columns, ADJOINT, steps, entries, steps, gram));
    TRY(hermitian_eigen(gram, steps, energies));
    TRY(example_add(e, "basis", false, 2, (size_t[]){RANK, steps}, &basis));
    /* An eigenvector's phase is arbitrary. Each is turned so that it starts real and positive. */
    for (size_t i = 0; i < RANK * steps; i++)
        basis[i] = (float)creal(gram[i] * cexp(-I * carg(gram[i - i % steps])));
    return VOLUTE_OK;
}

static volute_status add_dictionary(example *e, size_t steps)
{
    float grid[T1_VALUES * T2_VALUES][2], *signals = NULL, *values = NULL;
    size_t entries = list_entries(grid);
    TRY(example_add(e, "dictionary", false, 2, (size_t[]){entries, steps}, &signals));
    TRY(example_add(e, "values", false, 2, (size_t[]){entries, 2}, &values));
    memcpy(values, grid, entries * sizeof *grid);
    for (size_t entry = 0; entry < entries; entry++)
        evolve(grid[entry][0], grid[entry][1], steps, signals + entry * steps);
    return add_basis(e, signals, entries, steps);
}

/* All pixels of a tissue share one signal, so one transform of it serves the arms of all steps. */
static volute_status add_tissue(const simulation *s, int which, float *parameters)
{
    size_t pixels = s->nx * s->ny, count = s->arms * s->readout;
    const tissue *t = &tissues[which];
    SCOPED cfloat *image = NULL, *samples = NULL;
    SCOPED float *signal = NULL;
    TRY(ALLOCATE(image, pixels));
    TRY(ALLOCATE(samples, s->coils * s->frames * count));
    TRY(ALLOCATE(signal, s->frames));
    evolve(t->t1_ms, t->t2_ms, s->frames, signal);
    for (size_t i = 0; i < pixels; i++)
        if (tissue_at(head, COUNT_OF(head), i, s->nx, s->ny) == which) {
            image[i].re = (float)t->density;
            for (size_t step = 0; step < s->frames; step++)
                s->image[step * pixels + i] = cscale(image[i], signal[step]);
            parameters[i] = (float)t->t1_ms;
            parameters[pixels + i] = (float)t->t2_ms;
            parameters[2 * pixels + i] = (float)t->density;
        }
    TRY(simulation_sample(s, image, 1, s->k, s->frames * s->arms, samples));
    for (size_t step = 0; step < s->frames; step++)
        for (size_t coil = 0; coil < s->coils; coil++) {
            cfloat *sum = s->data + (step * s->coils + coil) * count;
            for (size_t l = 0; l < count; l++)
                sum[l] = cadd(sum[l], cscale(samples[(coil * s->frames + step) * count + l], signal[step]));
        }
    return VOLUTE_OK;
}

volute_status example_fingerprinting(example *e, const simulation *s)
{
    float *parameters = NULL;
    TRY(example_add(e, "parameters", false, 3, (size_t[]){3, s->ny, s->nx}, &parameters));
    for (int which = 0; which < TISSUES; which++)
        TRY(add_tissue(s, which, parameters));
    return add_dictionary(e, s->frames);
}
