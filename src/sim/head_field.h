/* The off-resonance of a shimmed head. */
#ifndef SIM_HEAD_FIELD_H
#define SIM_HEAD_FIELD_H

#include <stddef.h>

/* Writes hertz[z][y][x] for `size`, which is (nx, ny, nz): a smooth residue of the shim, a peak over the
 * sinuses and a dip over each ear. The seed varies them all. The largest magnitude within the ellipsoid that
 * touches the grid's sides is `peak_hertz`. */
void head_field_draw(double peak_hertz, unsigned long seed, const size_t size[3], float *hertz);

#endif
