/* An object that is drawn to resemble a slice through a chest: textured tissues, lungs with branching
 * vessels, and a smooth phase. It fills most of the view. */
#ifndef SIM_CHEST_H
#define SIM_CHEST_H

#include "sim/phantom.h"

void chest_draw(phantom object, size_t nx, size_t ny, cfloat *image);

#endif
