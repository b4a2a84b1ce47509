/* What the NUFFT needs on any device: the kernel, and each sample's place on the twofold grid.
 *
 * The kernel is the 7 x 7 Kaiser-Bessel window, balanced to unit area. It gives a relative error near 1e-6,
 * and it is the kernel of classic gridding, so one transform serves both. */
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

/* For each of n pixels on a grid of `cells`: 1 / (sqrt(n) times the kernel's transform). */
void nufft_correction(float *correction, int n, int cells);

typedef struct {
    uint16_t x, y;   /* the cell of the first tap; the others follow, and wrap around */
    float ux, uy;    /* offsets for the polynomials */
    uint32_t sample; /* index in the caller's order */
} grid_point;

typedef enum { SORT_BY_ROW, SORT_BY_COLUMN_THEN_ROW } point_order;

typedef struct {
    grid_point *points;
    /* Where each row's points begin, or those of each cell x * 2 my + y; then the count. */
    uint32_t *starts;
} nufft_layout;

/* Replaces what `layout` held. */
volute_status nufft_layout_build(nufft_layout *layout, image_shape shape, const float *k, size_t count,
                                 point_order order);
void nufft_layout_free(nufft_layout *layout);

#endif
