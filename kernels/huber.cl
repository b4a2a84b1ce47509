/* The Huber penalty: its gradient, and its slope and curvature along a line. With several coils, |z| is the
 * norm across them. `p` is (lambda1, alpha1, lambda0, alpha0).
 *
 * An item takes four neighbouring pixels as one float8, which makes for wide loads and shares the arithmetic
 * on indices. A difference across a border has the weight 0. */

#define INLINE static __attribute__((always_inline))

/* Pixels i to i + 3 of a layer, and zeros where they lie outside it. `inner` vouches that none does. */
INLINE float8 load_four(__global const float2 *layer, int i, int pixels, bool inner)
{
    if (inner || (i >= 0 && i + 4 <= pixels))
        return vload8(0, (__global const float *)(layer + i));
    float8 values = 0;
    values.s01 = (uint)i < pixels ? layer[i] : values.s01;
    values.s23 = (uint)(i + 1) < pixels ? layer[i + 1] : values.s23;
    values.s45 = (uint)(i + 2) < pixels ? layer[i + 2] : values.s45;
    values.s67 = (uint)(i + 3) < pixels ? layer[i + 3] : values.s67;
    return values;
}

INLINE void store_four(float8 values, __global float2 *layer, int i, int pixels)
{
    if (i + 4 <= pixels) {
        vstore8(values, 0, (__global float *)(layer + i));
        return;
    }
    layer[i] = values.s01;
    if (i + 1 < pixels)
        layer[i + 1] = values.s23;
    if (i + 2 < pixels)
        layer[i + 2] = values.s45;
}

INLINE float4 ones_where(int4 condition)
{
    return select((float4)(0), (float4)(1), condition);
}

/* 1 where pixel i + lane is within [low, high), else 0. */
INLINE float4 within(int i, int low, int high, bool inner)
{
    int4 at = i + (int4)(0, 1, 2, 3);
    return inner ? (float4)(1) : ones_where(at >= low & at < high);
}

/* 0 where the column `first` + lane begins a row, else 1. `first` is at most nx, and a row may be narrower
 * than four. */
INLINE float4 has_left(int first, int nx)
{
    int4 x = first + (int4)(0, 1, 2, 3);
    return ones_where(x != 0 & x != nx & x != 2 * nx & x != 3 * nx & x != 4 * nx);
}

/* From products of parts to sums for each pixel, and back. */
INLINE float4 by_pixel(float8 products)
{
    return products.even + products.odd;
}

INLINE float8 by_part(float4 w)
{
    return w.s00112233;
}

INLINE float4 lane_sums(float4 a, float4 b, float4 c, float4 d)
{
    return by_pixel((float8)(by_pixel((float8)(a, b)), by_pixel((float8)(c, d))));
}

INLINE float4 huber_weight(float4 squared, float alpha)
{
    return alpha * rsqrt(max(squared, alpha * alpha));
}

INLINE float4 huber_value(float4 squared, float4 w)
{
    return w * squared * (2 - w);
}

/* In every kernel here, the second dimension counts planes. */
#define OWN(images, coils) (images + get_global_id(1) * (coils)*pixels)
#define AT(images, offset) load_four(OWN(images, coils) + c * pixels, i + (offset), pixels, inner)

/* True for all but the first and the last rows, so most items of a single coil load with no tests. */
INLINE bool is_inner(int i, int nx, int pixels)
{
    return i >= nx && i + nx + 4 <= pixels;
}

/* Returns the sums in the order of the host's sum_id. */
INLINE float8 gradient_at(__global const float2 *f, __global const float2 *r, __global const float2 *z,
                          __global const float2 *d, __global const float2 *balance, __global float2 *g,
                          float4 p, int nx, int pixels, int coils, int i, bool inner)
{
    float8 q0 = 0, q_right = 0, q_left = 0, q_down = 0, q_up = 0, g_z = 0, g_d = 0;
    for (size_t c = 0; c < coils; c++) {
        float8 here = AT(f, 0), a = here - AT(f, 1), b = here - AT(f, -1), u = here - AT(f, nx),
               v = here - AT(f, -nx);
        q0 += here * here;
        q_right += a * a;
        q_left += b * b;
        q_down += u * u;
        q_up += v * v;
    }
    float4 inside = within(i, 0, pixels, inner), w0 = inside * huber_weight(by_pixel(q0), p.w);
    int x = i % nx;
    float4 w_right = inside * has_left(x + 1, nx) * huber_weight(by_pixel(q_right), p.y);
    float4 w_left = has_left(x, nx) * huber_weight(by_pixel(q_left), p.y);
    float4 w_down = within(i, 0, pixels - nx, inner) * huber_weight(by_pixel(q_down), p.y);
    float4 w_up = within(i, nx, pixels, inner) * huber_weight(by_pixel(q_up), p.y);
    float8 factor = by_part(load_four(OWN(balance, 1), i, pixels, inner).even);
    for (size_t c = 0; c < coils; c++) {
        float8 here = AT(f, 0);
        float8 edges = by_part(w_right) * (here - AT(f, 1)) + by_part(w_left) * (here - AT(f, -1)) +
                       by_part(w_down) * (here - AT(f, nx)) + by_part(w_up) * (here - AT(f, -nx));
        float8 sum = AT(r, 0) + p.x * edges + p.z * by_part(w0) * here;
        store_four(factor * sum, OWN(g, coils) + c * pixels, i, pixels);
        g_z += factor * sum * AT(z, 0);
        g_d += sum * AT(d, 0);
    }
    float4 value = p.x * (huber_value(by_pixel(q_right), w_right) + huber_value(by_pixel(q_down), w_down)) +
                   p.z * huber_value(by_pixel(q0), w0);
    return (float8)(lane_sums(value, w_right + w_down, w0, q0.lo + q0.hi),
                    lane_sums(g_z.lo + g_z.hi, g_d.lo + g_d.hi, 0, 0));
}

LINEAR void huber_gradient(__global const float2 *f, __global const float2 *r, __global const float2 *z,
                           __global const float2 *d, __global const float2 *balance, __global float2 *g,
                           float4 p, int nx, int ny, int coils, int each, __global float8 *partial)
{
    __local float8 tree[GROUP];
    float8 sums = 0;
    int pixels = nx * ny;
    for (int step = 0, i = 4 * run_element(each, 0); step < each && i < pixels; step++, i += 4 * GROUP)
        sums += is_inner(i, nx, pixels) && coils == 1
                    ? gradient_at(f, r, z, d, balance, g, p, nx, pixels, 1, i, true)
                    : gradient_at(f, r, z, d, balance, g, p, nx, pixels, coils, i, false);
    reduce_group(sums, tree, partial + group_place());
}

typedef struct {
    float8 zz, zv, vv;
} line_terms;

/* For z = u + t v. */
INLINE void add_terms(line_terms *sums, float8 u, float8 v, float t)
{
    float8 z = u + t * v;
    sums->zz += z * z;
    sums->zv += z * v;
    sums->vv += v * v;
}

typedef struct {
    float8 slope, curvature, r_d, d_td, d_d;
} line_sums;

INLINE void line_at(line_sums *sums, __global const float2 *f, __global const float2 *r,
                    __global const float2 *d, __global const float2 *td, float4 p, float t, int nx,
                    int pixels, int coils, int i, bool inner)
{
    line_terms pixel = {(float8)(0), (float8)(0), (float8)(0)}, across = pixel, downward = pixel;
    for (size_t c = 0; c < coils; c++) {
        float8 u = AT(f, 0), v = AT(d, 0);
        add_terms(&pixel, u, v, t);
        add_terms(&across, AT(f, 1) - u, AT(d, 1) - v, t);
        add_terms(&downward, AT(f, nx) - u, AT(d, nx) - v, t);
        sums->r_d += v * AT(r, 0);
        sums->d_td += v * AT(td, 0);
    }
    float8 w0 = by_part(p.z * huber_weight(by_pixel(pixel.zz), p.w));
    float8 w_right = by_part(p.x * has_left(i % nx + 1, nx) * huber_weight(by_pixel(across.zz), p.y));
    float8 w_down =
        by_part(p.x * within(i, 0, pixels - nx, inner) * huber_weight(by_pixel(downward.zz), p.y));
    sums->slope += w0 * pixel.zv + w_right * across.zv + w_down * downward.zv;
    sums->curvature += w0 * pixel.vv + w_right * across.vv + w_down * downward.vv;
    sums->d_d += pixel.vv;
}

LINEAR void huber_line(__global const float2 *f, __global const float2 *r, __global const float2 *d,
                       __global const float2 *td, float4 p, float t, int nx, int ny, int coils, int each,
                       __global float8 *partial)
{
    __local float8 tree[GROUP];
    line_sums s = {(float8)(0), (float8)(0), (float8)(0), (float8)(0), (float8)(0)};
    int pixels = nx * ny;
    for (int step = 0, i = 4 * run_element(each, 0); step < each && i < pixels; step++, i += 4 * GROUP) {
        if (is_inner(i, nx, pixels) && coils == 1)
            line_at(&s, f, r, d, td, p, t, nx, pixels, 1, i, true);
        else
            line_at(&s, f, r, d, td, p, t, nx, pixels, coils, i, false);
    }
    reduce_group((float8)(lane_sums(s.slope.lo + s.slope.hi, s.curvature.lo + s.curvature.hi,
                                    s.r_d.lo + s.r_d.hi, s.d_td.lo + s.d_td.hi),
                          lane_sums(s.d_d.lo + s.d_d.hi, 0, 0, 0)),
                 tree, partial + group_place());
}
