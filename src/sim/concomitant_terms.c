#include "sim/concomitant_terms.h"

#include <omp.h>

#include "core/maths/low_rank.h"

/* These are the largest errors in the phase factor. Fields too strong for the first get the second. */
#define ACCURACY 1e-3
#define ROUGH_ACCURACY 1e-2

/* The split keeps its first two pairs of rates for the decay and the off-resonance. */
static rate_table table_of(const double *rows, size_t count)
{
    return (rate_table){{NULL, NULL, rows, rows + count, rows + 2 * count, rows + 3 * count}, count};
}

static void write_shapes(const simulation *s, double *rows)
{
    const size_t size[] = {s->nx, s->ny, MAX(s->nz, 1)};
    for (size_t i = 0; i < voxels_in(size); i++) {
        double at[3], shapes[CONCOMITANT_TERMS];
        for (size_t axis = 0, rest = i; axis < 3; rest /= size[axis++])
            at[axis] = (double)(rest % size[axis]) - floor((double)size[axis] / 2);
        concomitant_shapes(&s->pose, at, shapes);
        for (size_t term = 0; term < CONCOMITANT_TERMS; term++)
            rows[term * voxels_in(size) + i] = shapes[term];
    }
}

volute_status concomitant_terms_find(concomitant_terms *t, const simulation *s, const float *k)
{
    size_t count = s->arms * s->readout, pixels = simulation_voxels(s);
    SCOPED float *moments = NULL;
    SCOPED double *rows = NULL;
    SCOPED low_rank *split = NULL;
    concomitant_terms_free(t);
    TRY(ALLOCATE(moments, CONCOMITANT_TERMS * count));
    TRY(ALLOCATE(rows, CONCOMITANT_TERMS * (count + pixels)));
    TRY(ALLOCATE(split, 1));
    concomitant_moments(k, simulation_axes(s), count, s->readout, &s->pose, s->tesla, s->dwell_seconds,
                        moments);
    for (size_t at = 0; at < CONCOMITANT_TERMS * count; at++)
        rows[at % CONCOMITANT_TERMS * count + at / CONCOMITANT_TERMS] = moments[at];
    write_shapes(s, rows + CONCOMITANT_TERMS * count);
    rate_table of_samples = table_of(rows, count),
               of_pixels = table_of(rows + CONCOMITANT_TERMS * count, pixels);
    if (low_rank_find(split, &of_samples, &of_pixels, ACCURACY) != VOLUTE_OK)
        TRY(low_rank_find(split, &of_samples, &of_pixels, ROUGH_ACCURACY));
    TRY(ALLOCATE(t->of_samples, split->terms * count));
    TRY(ALLOCATE(t->of_pixels, split->terms * pixels));
    low_rank_evaluate(split, OF_SAMPLES, &of_samples, omp_get_max_threads(), t->of_samples);
    low_rank_evaluate(split, OF_PIXELS, &of_pixels, omp_get_max_threads(), t->of_pixels);
    t->count = split->terms;
    return VOLUTE_OK;
}

void concomitant_terms_free(concomitant_terms *t)
{
    release(&t->of_samples);
    release(&t->of_pixels);
    t->count = 0;
}
