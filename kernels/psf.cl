/* From a trajectory to G's spectrum and to the preconditioner's. This uses phasor() of exact.cl. */

/* samples[2][count], whose adjoints are G's lags. `lags` is the lag at the centre of the second image, and
 * then how much less it is along x in the first. */
LINEAR void ramps(__global float2 *samples, __global const float *k, int dimensions, int count,
                  __global const float *factors, int has_factors, float norm, float4 lags)
{
    size_t l = get_global_id(0);
    if (l >= count)
        return;
    k += dimensions * l;
    float others = turns(k[1], lags.y) + (dimensions == 3 ? turns(k[2], lags.z) : 0);
    float size = has_factors ? norm * factors[l] : norm;
    samples[l] = size * phasor(turns(k[0], lags.x - lags.w) + others);
    samples[count + l] = size * phasor(turns(k[0], lags.x) + others);
}

#define WINDOW_LAGS 64

INLINE float2 window_at(__global const float2 *window, float x, float y)
{
    int left = (int)floor(x), above = (int)y, a = left & (WINDOW_LAGS - 1),
        b = (left + 1) & (WINDOW_LAGS - 1);
    __global const float2 *row = window + above * WINDOW_LAGS;
    return mix(mix(row[a], row[b], x - left), mix(row[WINDOW_LAGS + a], row[WINDOW_LAGS + b], x - left),
               y - above);
}

/* The spectrum is twice the real part of that of the lags v > 0 and of half of those with v = 0. `pitch` is
 * the window's points for each pixel, or 0 if there is no window. */
TILED void lags_to_rows(__global float2 *rows, __global const float2 *lags, __global const float2 *window,
                        float2 pitch, float gain, int first, int nx, int ny, int px)
{
    int bin = get_global_id(0), v = get_global_id(1);
    if (bin >= px || v >= ny)
        return;
    lags += (2 * (first + get_global_id(2)) * ny + v) * nx;
    float2 sum = 0;
    for (int u = bin - px; u < nx; u += px) {
        if (u > -nx) {
            float2 g = lags[u < 0 ? u + nx - 1 : nx * ny + u];
            sum += pitch.x > 0 ? cmul(g, window_at(window, u * pitch.x, v * pitch.y)) : g;
        }
    }
    rows[(get_global_id(2) * ny + v) * px + bin] = (v ? 2 * gain : gain) * sum;
}

LINEAR void keep_real(__global float *out, ulong first, __global const float2 *columns, float least,
                      ulong count)
{
    size_t i = get_global_id(0);
    if (i < count)
        out[first + i] = max(columns[i].x, least);
}
