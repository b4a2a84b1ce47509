/* The transpose of LANES vectors, in registers. */
#ifndef BACKEND_CPU_SIMD_TRANSPOSE_H
#define BACKEND_CPU_SIMD_TRANSPOSE_H

#include "backend/cpu/simd/vector.h"

#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int lane_indices __attribute__((vector_size(4 * LANES)));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lane_indices){__VA_ARGS__})
#endif

/* Repeats a pattern of four indices in each group of four lanes. */
#define QUAD(at, a, b, c, d) (at) + (a), (at) + (b), (at) + (c), (at) + (d)
#define RUN(at) QUAD(at, 0, 1, 2, 3)
#if LANES == 4
#define QUADS(...) QUAD(0, __VA_ARGS__)
#elif LANES == 8
#define QUADS(...) QUAD(0, __VA_ARGS__), QUAD(4, __VA_ARGS__)
#else
#define QUADS(...) QUAD(0, __VA_ARGS__), QUAD(4, __VA_ARGS__), QUAD(8, __VA_ARGS__), QUAD(12, __VA_ARGS__)
#endif

/* The vectors lie `from_step` and `to_step` apart. `to` may be `from`. */
INLINE void transpose(const vec *from, ptrdiff_t from_step, vec *to, ptrdiff_t to_step)
{
    vec v[LANES];
#pragma GCC unroll 4
    for (ptrdiff_t i = 0; i < LANES; i += 4) {
        const vec *in = from + from_step * i;
        vec a = SHUFFLE(in[0], in[from_step], QUADS(0, LANES, 1, LANES + 1)),
            b = SHUFFLE(in[0], in[from_step], QUADS(2, LANES + 2, 3, LANES + 3));
        vec c = SHUFFLE(in[2 * from_step], in[3 * from_step], QUADS(0, LANES, 1, LANES + 1)),
            d = SHUFFLE(in[2 * from_step], in[3 * from_step], QUADS(2, LANES + 2, 3, LANES + 3));
        v[i] = SHUFFLE(a, c, QUADS(0, 1, LANES, LANES + 1));
        v[i + 1] = SHUFFLE(a, c, QUADS(2, 3, LANES + 2, LANES + 3));
        v[i + 2] = SHUFFLE(b, d, QUADS(0, 1, LANES, LANES + 1));
        v[i + 3] = SHUFFLE(b, d, QUADS(2, 3, LANES + 2, LANES + 3));
    }
    /* That transposed each block of 4 x 4. Now the blocks change places. */
#pragma GCC unroll 4
    for (ptrdiff_t i = 0; i < 4; i++) {
#if LANES == 4
        to[i * to_step] = v[i];
#elif LANES == 8
        to[i * to_step] = SHUFFLE(v[i], v[i + 4], RUN(0), RUN(8));
        to[(i + 4) * to_step] = SHUFFLE(v[i], v[i + 4], RUN(4), RUN(12));
#else
        vec a = SHUFFLE(v[i], v[i + 4], RUN(0), RUN(8), RUN(16), RUN(24)),
            b = SHUFFLE(v[i], v[i + 4], RUN(4), RUN(12), RUN(20), RUN(28));
        vec c = SHUFFLE(v[i + 8], v[i + 12], RUN(0), RUN(8), RUN(16), RUN(24)),
            d = SHUFFLE(v[i + 8], v[i + 12], RUN(4), RUN(12), RUN(20), RUN(28));
        to[i * to_step] = SHUFFLE(a, c, RUN(0), RUN(8), RUN(16), RUN(24));
        to[(i + 4) * to_step] = SHUFFLE(b, d, RUN(0), RUN(8), RUN(16), RUN(24));
        to[(i + 8) * to_step] = SHUFFLE(a, c, RUN(4), RUN(12), RUN(20), RUN(28));
        to[(i + 12) * to_step] = SHUFFLE(b, d, RUN(4), RUN(12), RUN(20), RUN(28));
#endif
    }
}

INLINE void transpose_block(const cvec *from, cvec *to)
{
    transpose(&from->re, 2, &to->re, 2);
    transpose(&from->im, 2, &to->im, 2);
}

#endif
