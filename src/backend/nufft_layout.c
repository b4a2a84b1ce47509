#include "backend/nufft_layout.h"

#include <pthread.h>
#include <string.h>

#include "core/memory.h"

/* Beatty's choice for a twofold grid. */
static double kernel_beta(void)
{
    return M_PI * sqrt(TAPS * 0.75 * TAPS * 0.75 - 0.8);
}

kaiser_bessel nufft_kernel(void)
{
    return (kaiser_bessel){kernel_beta(), kernel_beta() / (TAPS * sinh(kernel_beta()))};
}

static double kernel_at(double cells)
{
    double beta = kernel_beta(), t = 2 * cells / TAPS;
    double quarter_square = beta * beta * (1 - t * t) / 4, term = 1, bessel = 1;
    for (int i = 1; i < 40; i++) {
        term *= quarter_square / (i * i);
        bessel += term;
    }
    return bessel * nufft_kernel().height;
}

static tap_polynomials polynomials;

/* Interpolates each tap at the Chebyshev nodes, by Newton's divided differences. */
static void fit_taps(void)
{
    for (int tap = 0; tap < TAPS; tap++) {
        double node[TAP_TERMS], newton[TAP_TERMS], power[TAP_TERMS] = {0};
        for (int i = 0; i < TAP_TERMS; i++) {
            node[i] = cos(M_PI * (i + 0.5) / TAP_TERMS);
            newton[i] = kernel_at(tap - TAPS / 2.0 + (node[i] + 1) / 2);
        }
        for (int order = 1; order < TAP_TERMS; order++)
            for (int i = TAP_TERMS - 1; i >= order; i--)
                newton[i] = (newton[i] - newton[i - 1]) / (node[i] - node[i - order]);
        for (int i = TAP_TERMS - 1; i >= 0; i--)
            for (int p = TAP_TERMS - 1; p >= 0; p--)
                power[p] = (p ? power[p - 1] : newton[i]) - node[i] * power[p];
        for (int p = 0; p < TAP_TERMS; p++)
            polynomials.at[TAP_TERMS - 1 - p][tap] = (float)power[p];
    }
}

const tap_polynomials *nufft_taps(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fit_taps);
    return &polynomials;
}

static float correction_at(int i, int n, int cells)
{
    int position = i - n / 2;
    double beta = kernel_beta(), angle = M_PI * TAPS * position / cells,
           root = sqrt(beta * beta - angle * angle);
    return (float)(root * sinh(beta) / (beta * sinh(root) * sqrt(n)));
}

void nufft_correction(float *correction, int n, int cells)
{
    for (int i = 0; i < n; i++)
        correction[i] = correction_at(i, n, cells);
}

void depth_gains(const device_trajectory *t, int nz, cfloat *gains)
{
    for (int z = 0; z < nz; z++)
        gains[z] = (cfloat){t->is_stack ? (float)(1 / sqrt(nz)) : correction_at(z, nz, t->depth), 0};
}

static uint16_t first_cell(float k, int cells, float *offset)
{
    /* Counted from one period to the left, the edge is positive and the conversion rounds down. */
    double edge = ((double)k + 1) * cells - TAPS / 2.0;
    int cell = (int)edge + 1;
    *offset = (float)(2 * (cell - edge) - 1);
    return (uint16_t)(cell >= cells ? cell - cells : cell);
}

typedef struct {
    grid_point point;
    float uz;
    size_t key;
} located;

static size_t keys_in_a_plane(image_shape shape, point_order order)
{
    return order == SORT_BY_ROW ? 2 * (size_t)shape.my : bins_of(shape, 2) / TILE_CELLS / TILE_CELLS;
}

static inline located locate(const device_trajectory *t, size_t sample, image_shape shape, point_order order)
{
    const float *k = t->k + (size_t)t->dimensions * sample;
    located at = {.point.sample = (uint32_t)sample};
    at.point.x = first_cell(k[0], 2 * shape.mx, &at.point.ux);
    at.point.y = first_cell(k[1], 2 * shape.my, &at.point.uy);
    at.key = order == SORT_BY_ROW ? at.point.y
                                  : (size_t)(at.point.x / TILE_CELLS) * (size_t)(2 * shape.my / TILE_CELLS) +
                                        at.point.y / TILE_CELLS;
    if (t->dimensions == 3)
        at.key += keys_in_a_plane(shape, order) *
                  (t->is_stack ? (size_t)(lrintf(k[2] * (float)t->depth) + t->depth) % (size_t)t->depth
                               : first_cell(k[2], t->depth, &at.uz));
    return at;
}

/* Spreading adds to the cells that the point before it has just written. If the two overlap only in part, the
 * processor has to wait, so crowded rows are sorted along x too. */
static volute_status sort_crowded_rows(const nufft_layout *layout, size_t rows, size_t cells)
{
    SCOPED uint32_t *next = NULL;
    SCOPED grid_point *copy = NULL;
    size_t room = 0;
    TRY(ALLOCATE(next, cells + 1));
    for (size_t row = 0; row < rows; row++) {
        grid_point *points = layout->points + layout->starts[row];
        size_t count = layout->starts[row + 1] - layout->starts[row];
        if (count < 2 * cells)
            continue;
        TRY(grow(&copy, &room, count, sizeof *copy));
        memcpy(copy, points, count * sizeof *copy);
        memset(next, 0, (cells + 1) * sizeof *next);
        for (size_t i = 0; i < count; i++)
            next[copy[i].x + 1]++;
        for (size_t x = 1; x < cells; x++)
            next[x] += next[x - 1];
        for (size_t i = 0; i < count; i++)
            points[next[copy[i].x]++] = copy[i];
    }
    return VOLUTE_OK;
}

volute_status nufft_layout_build(nufft_layout *layout, image_shape shape, const device_trajectory *t,
                                 point_order order)
{
    size_t keys = (size_t)t->depth * keys_in_a_plane(shape, order);
    nufft_layout_free(layout);
    TRY(ALLOCATE(layout->points, t->count));
    if (taps_along_z(t) > 1)
        TRY(ALLOCATE(layout->uz, t->count));
    TRY(ALLOCATE(layout->starts, keys + 2));
    /* A counting sort, in which next[key] ends as the start of key + 1. */
    uint32_t *next = layout->starts + 1;
    for (size_t i = 0; i < t->count; i++)
        next[locate(t, i, shape, order).key + 1]++;
    for (size_t key = 1; key <= keys; key++)
        next[key] += next[key - 1];
    for (size_t i = 0; i < t->count; i++) {
        located at = locate(t, i, shape, order);
        if (layout->uz)
            layout->uz[next[at.key]] = at.uz;
        layout->points[next[at.key]++] = at.point;
    }
    return order == SORT_BY_ROW && !layout->uz ? sort_crowded_rows(layout, keys, 2 * (size_t)shape.mx)
                                               : VOLUTE_OK;
}

void nufft_layout_free(nufft_layout *layout)
{
    release(&layout->points);
    release(&layout->uz);
    release(&layout->starts);
}
