/* The plan of an FFT that runs one transform in each vector lane, and so never shuffles.
 *
 * Forward it decimates in frequency and leaves the bins in digit-reversed order; backward it starts from that
 * order. A convolution never needs them sorted. Padding to twice the length is two transforms of the length
 * itself: the even bins come from the input, and the odd bins from the input times `twist`. */
#ifndef BACKEND_CPU_LANE_FFT_H
#define BACKEND_CPU_LANE_FFT_H

#include "core/error.h"
#include "core/numbers.h"

enum { MAX_STAGES = 12, FIRST_RADIX = 4 };

typedef struct {
    int radix, span;        /* a butterfly's inputs lie `span` apart */
    const cfloat *twiddles; /* [span][radix - 1] */
} fft_stage;

typedef struct {
    int length, stage_count; /* at least two stages; the last has span 1 */
    fft_stage stages[MAX_STAGES];
    cfloat *twist; /* [span][FIRST_RADIX]: the first stage's twiddles for the odd bins */
    int *bin_at;   /* the bin that each position holds */
    int *place_of; /* and the position of each bin */
} lane_fft;

/* `length` comes from fft_fast_size(). */
volute_status lane_fft_create(lane_fft *plan, int length);
void lane_fft_free(lane_fft *plan);

#endif
