/* FFTs on the host, by FFTW, a line at a time. The CPU back end has its own, in backend/cpu/lane_fft.h. */
#ifndef CORE_FFT_H
#define CORE_FFT_H

#include "core/error.h"
#include "core/numbers.h"

enum { FFT_FORWARD = -1, FFT_BACKWARD = 1 };

typedef struct fft_line fft_line;

/* FFTW's planner must have one lock, so libvolute-io may copy nothing from this file. */
#define fft_line_get volute_private_fft_line_get
#define fft_line_run volute_private_fft_line_run
#define fft_fast_size volute_private_fft_fast_size

/* The unscaled transform of `length` points. It is kept for the life of the process; threads may share it. */
ONE_COPY volute_status fft_line_get(const fft_line **line, size_t length, int sign);

/* `in` and `out` are distinct and aligned to ALIGNMENT. `in` is preserved. */
ONE_COPY void fft_line_run(const fft_line *line, const cfloat *in, cfloat *out);

/* The distance between lines in a batch: aligned, and never a power of two, which would share cache sets. */
static inline size_t fft_pitch(size_t length)
{
    return round_up(length, 16) + 8;
}

/* The smallest 8 * 2^a * 3^b * 5^c that is at least `length`. Few distinct sizes mean few kernels to bake. */
ONE_COPY int fft_fast_size(int length);

#endif
