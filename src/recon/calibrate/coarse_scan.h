/* The centre of k-space as a problem on a device: a small engine, a transform with a member for each
 * contrast, and the samples in its order. Crowded samples get less trust, which evens out T and so speeds up
 * any solve with it. */
#ifndef RECON_CALIBRATE_COARSE_SCAN_H
#define RECON_CALIBRATE_COARSE_SCAN_H

#include "recon/calibrate/centre.h"

/* It starts as zeros. The engine is kept from one scan to the next. */
typedef struct {
    engine *e;
    fourier h;
    size_t coils, members, count; /* `count` is that of all members' points together; 0 if there are none */
    float *k, *steps, *trust, *areas;
    uint32_t *ticks;
    uint32_t *places; /* of each point among the samples of its frame, whose arms have `readout` samples */
    size_t readout;   /* 0 if it is not known */
    cfloat *samples;
    cfloat *fitted;  /* what the latest fit makes of the samples, in their order */
    double strength; /* T's eigenvalues reach about this */
} coarse_scan;

/* `transform` is the choice of the option of that name. This computes G. */
volute_status coarse_scan_set(coarse_scan *scan, device *dev, const kspace_centre *centre, int transform);
void coarse_scan_free(coarse_scan *scan);

#endif
