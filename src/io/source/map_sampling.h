/* Cuts an image's grid out of a map that lies in any other way. */
#ifndef IO_SOURCE_MAP_SAMPLING_H
#define IO_SOURCE_MAP_SAMPLING_H

#include "core/array.h"
#include "core/maths/affine.h"

/* Two grids are given by their maps into one space. This writes the map from the pixels of `from` to those
 * of `to`, and returns false if there is none. */
bool affine_between(const affine_map *from, const affine_map *to, affine_map *between);

/* `map` is real, with the axes (x, y, z). Writes values[nz][ny][nx] of that size by linear interpolation, and
 * NaN where the map has that or does not reach. Returns the share of the central box `view` that it reaches.
 */
double sample_map(const volute_array *map, const affine_map *to_map, const size_t size[3],
                  const size_t view[3], float *values);

#endif
