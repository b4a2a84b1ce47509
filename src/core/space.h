/* Sizes {nx, ny, nz} and points of k-space, in two dimensions or three. An image has nz = 1. */
#ifndef VOLUTE_CORE_SPACE_H
#define VOLUTE_CORE_SPACE_H

#include <stdint.h>
#include <stdio.h>

#include "core/numbers.h"

static inline size_t voxels_in(const size_t size[3])
{
    return size[0] * size[1] * size[2];
}

/* Returns how many components its trajectory has. */
static inline size_t axes_for(const size_t size[3])
{
    return size[2] > 1 ? 3 : 2;
}

static inline size_t longest_side(const size_t size[3])
{
    return MAX(MAX(size[0], size[1]), size[2]);
}

static inline bool same_size(const size_t a[3], const size_t b[3])
{
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
}

typedef struct {
    char text[64];
} size_label;

/* "256x256", or "256x256x64". */
static inline size_label size_label_of(const size_t size[3])
{
    size_label made;
    snprintf(made.text, sizeof made.text, size[2] > 1 ? "%zux%zux%zu" : "%zux%zu", size[0], size[1], size[2]);
    return made;
}

typedef struct {
    float x, y, z;
} vector3;

static inline vector3 point_of_k(const float *k, size_t axes, size_t l)
{
    k += axes * l;
    return (vector3){k[0], k[1], axes == 3 ? k[2] : 0};
}

static inline vector3 difference(vector3 a, vector3 b)
{
    return (vector3){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline float squared_length(vector3 a)
{
    return a.x * a.x + a.y * a.y + a.z * a.z;
}

/* Returns the turns of phase that the frequency k makes across that many pixels along each axis. */
static inline double turns_across(vector3 k, const double pixels[3])
{
    return k.x * pixels[0] + k.y * pixels[1] + k.z * pixels[2];
}

#endif
