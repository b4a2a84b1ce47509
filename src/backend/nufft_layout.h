/* What the NUFFT needs on any device: the kernel, and each sample's place on the twofold grid.
 *
 * The kernel is the Kaiser-Bessel window of 7 cells along each axis, balanced to unit area. It gives a
 * relative error near 1e-6, and it is the kernel of classic gridding, so one transform serves both. */
#ifndef BACKEND_NUFFT_LAYOUT_H
#define BACKEND_NUFFT_LAYOUT_H

#include <stdint.h>

#include "backend/backend.h"

enum { TAPS = 7, TAP_LANES = 8, TAP_TERMS = 9 };

/* Tap j, at the offset u in [-1, 1], is the polynomial in u with the coefficients at[.][j], highest first. */
typedef struct {
    float at[TAP_TERMS][TAP_LANES];
} tap_polynomials;

const tap_polynomials *nufft_taps(void);

/* At t cells from its middle, the kernel is `height` I0(beta sqrt(1 - (2 t / TAPS)^2)). */
typedef struct {
    double beta, height;
} kaiser_bessel;

kaiser_bessel nufft_kernel(void);

/* For each of n pixels on a grid of `cells`: 1 / (sqrt(n) times the kernel's transform). */
void nufft_correction(float *correction, int n, int cells);

typedef struct {
    uint16_t x, y;   /* the cell of the first tap; the others follow, and wrap around */
    float ux, uy;    /* offsets for the polynomials */
    uint32_t sample; /* index in the caller's order */
} grid_point;

/* The side of a square of cells. */
enum { TILE_CELLS = 8 };

/* Points are sorted by the plane of their first tap, and within it by its row or by its tile. */
typedef enum { SORT_BY_ROW, SORT_BY_TILE } point_order;

typedef struct {
    grid_point *points;
    float *uz; /* each point's offset along z, or NULL if it lies in one plane */
    /* Where the points begin of each [plane][y], or of each [plane][tile's x][tile's y]; then the count. */
    uint32_t *starts;
} nufft_layout;

/* Returns how many planes a sample is spread over. */
static inline int taps_along_z(const device_trajectory *t)
{
    return t->dimensions == 3 && !t->is_stack ? TAPS : 1;
}

/* Replaces what `layout` held. */
volute_status nufft_layout_build(nufft_layout *layout, image_shape shape, const device_trajectory *t,
                                 point_order order);
void nufft_layout_free(nufft_layout *layout);

#endif
