/* Element-wise passes. Counts are multiples of WIDEST. */
#include "backend/cpu/simd/vector.h"

void LEVELLED(combine)(float *out, float a, const float *x, float b, const float *y, size_t count)
{
    for (size_t i = 0; i < count; i += LANES)
        store(out + i, a * load(x + i) + b * load(y + i));
}

/* `rest` is what the earlier members add to the diagonal. Written as springs in series, it suffers no
 * cancellation however strong the coupling is. */
void LEVELLED(reciprocal)(float *out, const float *a, const float *b, spectral_mix mix, float *rest,
                          bool is_last, size_t count)
{
    for (size_t i = 0; i < count; i += LANES) {
        vec own = mix.data * load(a + i) + mix.edges * load(b + i) + mix.pixels;
        own += rest ? load(rest + i) : splat(0);
        vec pivot = 1 / (own + (is_last ? 0 : mix.time));
        store(out + i, pivot);
        if (rest)
            store(rest + i, mix.time * pivot * own);
    }
}

double LEVELLED(dot)(const float *a, const float *b, size_t count)
{
    /* Two chains hide the latency of the additions. */
    vec even = {0}, odd = {0};
    size_t i = 0;
    for (; i + LANES < count; i += 2 * (size_t)LANES) {
        even += load(a + i) * load(b + i);
        odd += load(a + i + LANES) * load(b + i + LANES);
    }
    if (i < count)
        even += load(a + i) * load(b + i);
    return lane_sum(even) + lane_sum(odd);
}

void LEVELLED(multiply)(float *out, const float *factor, const float *in, int width, unsigned flags)
{
    for (int x = 0; x < width; x += LANES) {
        cvec a = cload(in + x, width), b = cload(factor + x, width);
        cvec product = flags & MODULATE_CONJUGATE ? vmul_conjugate(a, b) : vmul(a, b);
        cstore(out + x, width, flags & MODULATE_ADD ? vadd(cload(out + x, width), product) : product);
    }
}

void LEVELLED(new_direction)(const band *rows, const iterate *it, float beta)
{
    const planar layout = *rows->layout;
    for (int y = rows->first; y < rows->end; y++) {
        const float *balance = row_of(&layout, it->balance, 0, y);
        for (int c = 0; c < it->d.coils; c++) {
            const float *z = row_of(&layout, it->z, c, y);
            float *d = row_of(&layout, it->d, c, y);
            for (int x = 0; x < layout.nx; x += LANES) {
                cvec kept = vscale(cload(d + x, layout.width), beta);
                cstore(d + x, layout.width,
                       vadd_scaled(kept, -load(balance + x), cload(z + x, layout.width)));
            }
        }
    }
}
