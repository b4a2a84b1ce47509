/* These kernels work out the Huber penalty R: its gradient at the image f, and its slope and curvature along
 * the line f + t d. Where f has several coils, Huber's function takes the norm across them. The float8 `p`
 * holds lambda and alpha for the terms on edges, pixels, depth and time in turn.
 *
 * A work-item takes one pixel at a time, and goes through that pixel's differences one after another. That
 * needs few registers as long as no loop is unrolled. In every kernel here, the second dimension of the
 * launch counts planes. */

/* The argument `ends` says what comes before the first member in time: nothing, the last member, or the fixed
 * image `anchor`. */
enum { ENDS_OPEN, ENDS_CLOSED, ENDS_ANCHORED };
#define INTERLINKED                                                                                          \
    __global const float2 *f, __global const float2 *anchor, TERMS, int nx, int ny, int nz, int coils,       \
        int ends

INLINE float huber_weight(float squared, float alpha)
{
    return alpha * rsqrt(max(squared, alpha * alpha));
}

INLINE float huber_value(float squared, float w)
{
    return w * squared * (2 - w);
}

INLINE float power_at(__global const float2 *a, int coils, size_t pixels)
{
    float sum = cdot(*a, *a);
#pragma unroll 1
    for (int c = 1; c < coils; c++)
        sum += cdot(a[c * pixels], a[c * pixels]);
    return sum;
}

INLINE float power_between(__global const float2 *a, __global const float2 *b, int coils, size_t pixels)
{
    float sum = cdot(*a - *b, *a - *b);
#pragma unroll 1
    for (int c = 1; c < coils; c++)
        sum += cdot(a[c * pixels] - b[c * pixels], a[c * pixels] - b[c * pixels]);
    return sum;
}

/* These are the offsets of a plane's neighbours, in elements. They are 0 where it has none. */
typedef struct {
    long above, below, before, after;
    bool is_anchored; /* the one before it is the anchor's plane */
} plane_links;

INLINE plane_links links_of(float8 p, int nz, int ends, long each)
{
    int plane = get_global_id(1), planes = get_global_size(1), z = plane % nz;
    long member = p.s6 > 0 ? nz * each : 0,
         around = p.s6 > 0 && ends == ENDS_CLOSED ? (planes - nz) * each : 0;
    plane_links links = {p.s4 > 0 && z > 0 ? -each : 0, p.s4 > 0 && z + 1 < nz ? each : 0,
                         plane >= nz ? -member : around, plane + nz < planes ? member : -around,
                         p.s6 > 0 && ends == ENDS_ANCHORED && plane < nz};
    return links;
}

/* This takes the term on the difference between the pixels `own` and `other`. It adds half of that term's
 * gradient, for one coil, to *pull. It returns the term's value and its Huber weight. */
INLINE float2 add_pull(float2 *pull, __global const float2 *own, __global const float2 *other, bool exists,
                       float2 term, int coil, int coils, size_t pixels)
{
    if (!exists)
        return 0;
    float squared = power_between(own, other, coils, pixels), w = huber_weight(squared, term.y);
    *pull += term.x * w * (own[coil * pixels] - other[coil * pixels]);
    return (float2)(term.x * huber_value(squared, w), w);
}

/* This writes g = balance (r + half the gradient of R), and each work-group's share of the sums that the
 * host's sum_id lists for it. The Huber weights are worked out again for each coil, which saves registers. */
LINEAR void huber_gradient(INTERLINKED, __global const float2 *r, __global const float2 *z,
                           __global const float2 *d, __global const float2 *balance, __global float2 *g,
                           int each, __global float *partial)
{
    __local float8 tree[GROUP];
    float8 sums = 0, p = TERMS_OF(get_group_id(1) / nz);
    int pixels = nx * ny;
    plane_links links = links_of(p, nz, ends, (long)coils * pixels);
#pragma unroll 1
    for (int step = 0, i = run_element(each, 0); step < each && i < pixels; step++, i += GROUP) {
        size_t first = get_global_id(1) * coils * pixels + i;
        __global const float2 *own = f + first;
        int x = i % nx;
        float factor = balance[get_global_id(1) * pixels + i].x, squared = power_at(own, coils, pixels),
              w = huber_weight(squared, p.s3);
        sums.s023 += (float3)(p.s2 * huber_value(squared, w), w, squared);
#pragma unroll 1
        for (int c = 0; c < coils; c++) {
            size_t at = first + (size_t)c * pixels;
            float2 pull = r[at] + p.s2 * w * f[at];
#pragma unroll 1
            for (int axis = 0; axis < (p.s6 > 0 ? 4 : p.s4 > 0 ? 3 : 2); axis++) {
                long back = axis == 0   ? -(x > 0)
                            : axis == 1 ? -(i >= nx) * nx
                            : axis == 2 ? links.above
                                        : links.before;
                long on = axis == 0   ? x + 1 < nx
                          : axis == 1 ? (i + nx < pixels) * nx
                          : axis == 2 ? links.below
                                      : links.after;
                bool is_anchored = axis == 3 && links.is_anchored;
                float2 term = axis < 2 ? p.s01 : axis == 2 ? p.s45 : p.s67;
                /* Both of a pixel's differences along an axis pull on it. Only the one from the pixel before
                 * counts toward the sums here, since the next pixel counts the other. */
                float2 owned = add_pull(&pull, own, is_anchored ? anchor + first : own + back,
                                        is_anchored || back != 0, term, c, coils, pixels);
                add_pull(&pull, own, own + on, on != 0, term, c, coils, pixels);
                if (c == 0)
                    sums.s016 += (float3)(owned.x, axis < 3 ? owned.y : 0, axis < 3 ? 0 : owned.y);
            }
            g[at] = factor * pull;
            sums.s45 += (float2)(factor * cdot(pull, z[at]), cdot(pull, d[at]));
        }
    }
    sums = reduce_group(sums, tree);
    if (get_local_id(0) == 0) {
        vstore4(sums.lo, 0, sums_of_group(partial));
        vstore3(sums.s456, 0, sums_of_group(partial) + 4);
    }
}

/* This returns the slope and the curvature of the term on (f + t d) - (of_f other_f + t of_d other_d). Both
 * factors are 1 for two neighbours and 0 for a pixel alone, and `of_d` alone is 0 for a neighbour that is
 * fixed. */
INLINE float2 along_line(__global const float2 *f, __global const float2 *d, __global const float2 *other_f,
                         float of_f, __global const float2 *other_d, float of_d, float2 term, float t,
                         int coils, size_t pixels)
{
    float3 sums = 0;
#pragma unroll 1
    for (int c = 0; c < coils; c++) {
        float2 v = d[c * pixels] - of_d * other_d[c * pixels],
               z = f[c * pixels] - of_f * other_f[c * pixels] + t * v;
        sums += (float3)(cdot(z, v), cdot(v, v), cdot(z, z));
    }
    return term.x * huber_weight(sums.z, term.y) * sums.xy;
}

LINEAR void huber_line(INTERLINKED, __global const float2 *r, __global const float2 *d,
                       __global const float2 *td, float16 steps, int each, __global float *partial)
{
    __local float8 tree[GROUP];
    float8 sums = 0, p = TERMS_OF(get_group_id(1) / nz);
    int pixels = nx * ny;
    plane_links links = links_of(p, nz, ends, (long)coils * pixels);
#pragma unroll 1
    for (int step = 0, i = run_element(each, 0); step < each && i < pixels; step++, i += GROUP) {
        size_t first = get_global_id(1) * coils * pixels + i;
        float t = of_member(steps, get_group_id(1) / nz);
        __global const float2 *own_f = f + first, *own_d = d + first;
#define TERM(offset, term)                                                                                   \
    along_line(own_f, own_d, own_f + (offset), 1, own_d + (offset), 1, term, t, coils, pixels)
        sums.s01 += along_line(own_f, own_d, own_f, 0, own_d, 0, p.s23, t, coils, pixels);
        if (i % nx > 0)
            sums.s01 += TERM(-1, p.s01);
        if (i >= nx)
            sums.s01 += TERM(-nx, p.s01);
        if (links.above)
            sums.s01 += TERM(links.above, p.s45);
        if (links.is_anchored)
            sums.s01 += along_line(own_f, own_d, anchor + first, 1, own_d, 0, p.s67, t, coils, pixels);
        else if (links.before)
            sums.s01 += TERM(links.before, p.s67);
#pragma unroll 1
        for (size_t c = 0, at = first; c < coils; c++, at += pixels)
            sums.s234 += (float3)(cdot(r[at], d[at]), cdot(td[at], d[at]), cdot(d[at], d[at]));
    }
    sums = reduce_group(sums, tree);
    if (get_local_id(0) == 0) {
        vstore4(sums.lo, 2, sums_of_group(partial));
        sums_of_group(partial)[12] = sums.s4;
    }
}
