/* Built-in objects, on a scale of 0 to 255. Positions are fractions of the field of view, from its centre. */
#ifndef SIM_PHANTOM_H
#define SIM_PHANTOM_H

#include "core/numbers.h"

#define PHANTOM_WORDS "vessels|shepp-logan|resolution|chest"
typedef enum { PHANTOM_VESSELS, PHANTOM_SHEPP_LOGAN, PHANTOM_RESOLUTION, PHANTOM_CHEST } phantom_kind;

/* `beat` and `breath` count cycles. With each beat the vessels' flow pulses, the chest's heart contracts, and
 * so do the other phantoms. Only the chest breathes. */
typedef struct {
    phantom_kind kind;
    double beat, breath;
} phantom;

void phantom_draw(phantom object, size_t nx, size_t ny, cfloat *image);

static inline bool phantom_is_analytic(phantom_kind kind)
{
    return kind == PHANTOM_SHEPP_LOGAN || kind == PHANTOM_RESOLUTION;
}

/* The continuous Fourier transform, at cycles per field of view. Only for an analytic phantom. */
cfloat phantom_transform(phantom object, double u, double v);

/* The vessel phantom's two regions: the central square, and the inside of the blunt-flow vessel. */
#define REGION_WORDS "square|vessel"
typedef enum { REGION_SQUARE, REGION_VESSEL } phantom_region;

void phantom_mask(phantom_region region, size_t nx, size_t ny, bool *mask);

/* Of pixel i among n. */
static inline double position_of(size_t i, size_t n)
{
    size_t centre = n / 2;
    return ((double)i - (double)centre) / (double)n;
}

#endif
