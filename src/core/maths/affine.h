/* Where a grid of pixels lies in a space. */
#ifndef VOLUTE_CORE_MATHS_AFFINE_H
#define VOLUTE_CORE_MATHS_AFFINE_H

/* This matrix takes a pixel's (x, y, z, 1) to three coordinates. */
typedef struct {
    double m[3][4];
} affine_map;

#endif
