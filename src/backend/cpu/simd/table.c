#include "backend/cpu/simd/vector.h"

#define QUOTE_(word) #word
#define QUOTE(word) QUOTE_(word)
#define ENTRY(routine) .routine = LEVELLED(routine)

const routines LEVELLED(routines) = {
    .name = QUOTE(LEVEL),
    .lanes = LANES,
    ENTRY(rows_forward),
    ENTRY(filter_strip),
    ENTRY(rows_backward),
    ENTRY(combine),
    ENTRY(reciprocal),
    ENTRY(dot),
    ENTRY(multiply),
    ENTRY(new_direction),
    ENTRY(balance),
    ENTRY(gradient),
    ENTRY(line),
    ENTRY(link_gradient),
    ENTRY(link_line),
    ENTRY(chain_strip),
    ENTRY(matrix_strip),
    ENTRY(depth_forward),
    ENTRY(depth_backward),
    ENTRY(lags_forward),
    ENTRY(strip_to_gains),
    ENTRY(grid_to_strips),
    ENTRY(strips_to_image),
    ENTRY(image_to_strips),
    ENTRY(strips_to_grid),
    ENTRY(spread),
    ENTRY(interpolate),
    ENTRY(outer_products),
};
