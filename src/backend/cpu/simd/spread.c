/* Between samples and the NUFFT's grid. A row of taps is TAP_LANES complex cells, the last of weight zero. */
#include "backend/cpu/simd/vector.h"

enum { PIECES = 2 * TAP_LANES / LANES, AHEAD = 12 /* points, whose samples are fetched early */ };

typedef float tap_vec __attribute__((vector_size(4 * TAP_LANES), aligned(4), may_alias));

/* The polynomials for x have each coefficient twice, for a cell's real and imaginary part. */
typedef struct {
    vec x[TAP_TERMS][PIECES];
    const tap_polynomials *y;
} kernel;

typedef struct {
    vec x[PIECES];
    tap_vec y;
} taps;

static void prepare(kernel *k)
{
    k->y = nufft_taps();
    for (int term = 0; term < TAP_TERMS; term++)
        for (int i = 0; i < 2 * TAP_LANES; i++)
            k->x[term][i / LANES][i % LANES] = k->y->at[term][i / 2];
}

INLINE void evaluate(taps *t, const kernel *k, grid_point point)
{
    t->y = *(const tap_vec *)k->y->at[0];
    for (int i = 0; i < PIECES; i++)
        t->x[i] = k->x[0][i];
#pragma GCC unroll 8
    for (int term = 1; term < TAP_TERMS; term++) {
        t->y = t->y * point.uy + *(const tap_vec *)k->y->at[term];
        for (int i = 0; i < PIECES; i++)
            t->x[i] = t->x[i] * point.ux + k->x[term][i];
    }
}

INLINE float tap_along_z(const kernel *k, point_run run, size_t l)
{
    float tap = k->y->at[0][run.tap];
#pragma GCC unroll 8
    for (int term = 1; term < TAP_TERMS; term++)
        tap = tap * run.uz[l] + k->y->at[term][run.tap];
    return tap;
}

INLINE int wrapped_row(const grid_band *grid, grid_point point, int tap)
{
    int y = point.y + tap;
    return y < grid->rows ? y : y - grid->rows;
}

/* Returns the taps of point l, with those along x times its sample. */
INLINE taps weighted_taps(const kernel *k, point_run run, size_t l, const cfloat *samples, vec real_lanes)
{
    taps t;
    evaluate(&t, k, run.points[l]);
    __builtin_prefetch(samples + run.points[MIN(l + AHEAD, run.count - 1)].sample);
    cfloat s = samples[run.points[l].sample];
    vec value = real_lanes * s.re + (1 - real_lanes) * s.im;
    if (run.uz)
        value *= tap_along_z(k, run, l);
    for (int i = 0; i < PIECES; i++)
        t.x[i] *= value;
    return t;
}

/* Adds that many points, which have the same first cell. Writing the cells is what takes the time. */
INLINE void add_points(const grid_band *g, grid_point first, const taps *t, int count)
{
#pragma GCC unroll 7
    for (int tap = 0; tap < TAPS; tap++) {
        int y = wrapped_row(g, first, tap);
        if (y < g->first || y >= g->end)
            continue;
        float *cells = &g->cells[(size_t)(y - g->first) * g->pitch + first.x].re;
        for (size_t i = 0; i < PIECES; i++) {
            vec sum = load(cells + i * LANES);
            for (int j = 0; j < count; j++)
                sum += t[j].y[tap] * t[j].x[i];
            store(cells + i * LANES, sum);
        }
    }
}

void LEVELLED(spread)(const grid_band *grid, point_run run, const cfloat *samples)
{
    const grid_band g = *grid;
    kernel k;
    prepare(&k);
    vec real_lanes = {0};
    for (int i = 0; i < LANES; i += 2)
        real_lanes[i] = 1;
    for (size_t l = 0; l < run.count;) {
        grid_point point = run.points[l], other = run.points[MIN(l + 1, run.count - 1)];
        taps t[2];
        t[0] = weighted_taps(&k, run, l++, samples, real_lanes);
        if (l < run.count && other.x == point.x && other.y == point.y) {
            t[1] = weighted_taps(&k, run, l++, samples, real_lanes);
            add_points(&g, point, t, 2);
        } else {
            add_points(&g, point, t, 1);
        }
    }
}

void LEVELLED(interpolate)(const grid_band *grid, point_run run, cfloat *samples)
{
    kernel k;
    prepare(&k);
    for (size_t l = 0; l < run.count; l++) {
        grid_point point = run.points[l];
        taps t;
        evaluate(&t, &k, point);
        vec column[PIECES] = {0}, sum = {0};
#pragma GCC unroll 7
        for (int tap = 0; tap < TAPS; tap++) {
            const float *cells =
                &grid->cells[(size_t)wrapped_row(grid, point, tap) * grid->pitch + point.x].re;
            for (size_t i = 0; i < PIECES; i++)
                column[i] += t.y[tap] * load(cells + i * LANES);
        }
        for (int i = 0; i < PIECES; i++)
            sum += column[i] * t.x[i];
        cfloat s = {0, 0};
        for (int i = 0; i < LANES; i += 2)
            s = cadd(s, (cfloat){sum[i], sum[i + 1]});
        samples[point.sample] = run.uz ? cadd(samples[point.sample], cscale(s, tap_along_z(&k, run, l))) : s;
    }
}
