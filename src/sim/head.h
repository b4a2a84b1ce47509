/* The 3D phantom: a head of ellipsoids after Shepp and Logan's, on a scale of 0 to 255. */
#ifndef VOLUTE_SIM_HEAD_H
#define VOLUTE_SIM_HEAD_H

#include "core/numbers.h"

/* It contracts with each `beat`, as the flat phantoms do. */
void head_draw(double beat, const size_t size[3], cfloat *volume);

#endif
