/* Takes a device through every operation on seeded data, and compares each result with that of the portable
 * CPU code. */
#ifndef VOLUTE_DEVICE_EXERCISE_H
#define VOLUTE_DEVICE_EXERCISE_H

#include "backend/backend.h"

typedef struct {
    int nx, ny, nz, members, coils;
    int samples;
} exercise_size;

/* Raises *worst to the largest relative error. It fails, and names the operation, if that is beyond rounding.
 */
volute_status exercise_device(device *dev, exercise_size size, int threads, double *worst);

#endif
