/* The Huber terms between planes, along z or time. They run right after huber.c's passes over the same band,
 * while that is in the cache. */
#include "backend/cpu/simd/huber.h"

INLINE void gradient_band(const band *rows, const iterate *it, const plane_links *links, int coils)
{
    const planar layout = *rows->layout;
    const huber_term term = links->term;
    int width = layout.width;
    vec value = {0}, weights = {0}, g_z = {0}, g_d = {0};
    for (int y = rows->first; y < rows->end; y++) {
        const float *f = row_of(&layout, it->f, 0, y), *previous = row_of(&layout, links->previous, 0, y),
                    *next = row_of(&layout, links->next, 0, y), *z = row_of(&layout, it->z, 0, y),
                    *d = row_of(&layout, it->d, 0, y), *balance = row_of(&layout, it->balance, 0, y);
        float *g = row_of(&layout, it->g, 0, y);
        for (size_t x = 0; x < (size_t)layout.nx; x += LANES) {
            vec back = splat(-0.0F), ahead = back;
            for (size_t c = 0, at = x; c < (size_t)coils; c++, at += layout.layer) {
                cvec here = cload(f + at, width), a = vsub(here, cload(previous + at, width)),
                     b = vsub(here, cload(next + at, width));
                back = vadd_dot(back, a, a);
                ahead = vadd_dot(ahead, b, b);
            }
            vec w_back = weight(back, term.alpha), w_ahead = weight(ahead, term.alpha);
            value += huber(back, w_back);
            weights += w_back * load(layout.inside + x);
            for (size_t c = 0, at = x; c < (size_t)coils; c++, at += layout.layer) {
                cvec here = cload(f + at, width), pull = {splat(-0.0F), splat(-0.0F)};
                pull = vadd_scaled(pull, term.lambda * w_back, vsub(here, cload(previous + at, width)));
                pull = vadd_scaled(pull, term.lambda * w_ahead, vsub(here, cload(next + at, width)));
                cstore(g + at, width, vadd_scaled(cload(g + at, width), load(balance + x), pull));
                g_z += load(balance + x) * vadd_dot(splat(-0.0F), pull, cload(z + at, width));
                g_d = vadd_dot(g_d, pull, cload(d + at, width));
            }
        }
    }
    rows->sums[SUM_PENALTY] += term.lambda * lane_sum(value);
    rows->sums[links->weights] += links->has_previous ? lane_sum(weights) : 0;
    rows->sums[SUM_G_Z] += lane_sum(g_z);
    rows->sums[SUM_G_D] += lane_sum(g_d);
}

void LEVELLED(link_gradient)(const band *rows, const iterate *x, const plane_links *links)
{
    if (x->f.coils == 1)
        gradient_band(rows, x, links, 1);
    else
        gradient_band(rows, x, links, x->f.coils);
}

INLINE void line_band(const band *rows, const iterate *it, const plane_links *links, float t, int coils)
{
    const planar layout = *rows->layout;
    int width = layout.width;
    bool moves = links->previous_d.memory != NULL;
    vec slope = {0}, curvature = {0};
    for (int y = rows->first; y < rows->end; y++) {
        const float *f = row_of(&layout, it->f, 0, y), *d = row_of(&layout, it->d, 0, y),
                    *previous = row_of(&layout, links->previous, 0, y),
                    *previous_d = moves ? row_of(&layout, links->previous_d, 0, y) : d;
        for (size_t x = 0; x < (size_t)layout.nx; x += LANES) {
            vec zz = splat(-0.0F), zv = zz, vv = zz;
            for (size_t c = 0, at = x; c < (size_t)coils; c++, at += layout.layer) {
                cvec v =
                    vadd_scaled(cload(d + at, width), splat(moves ? -1 : 0), cload(previous_d + at, width));
                cvec z = vadd_scaled(vsub(cload(f + at, width), cload(previous + at, width)), splat(t), v);
                zz = vadd_dot(zz, z, z);
                zv = vadd_dot(zv, z, v);
                vv = vadd_dot(vv, v, v);
            }
            vec w = weight(zz, links->term.alpha);
            slope += w * zv;
            curvature += w * vv;
        }
    }
    rows->sums[SUM_SLOPE] += links->term.lambda * lane_sum(slope);
    rows->sums[SUM_CURVATURE] += links->term.lambda * lane_sum(curvature);
}

void LEVELLED(link_line)(const band *rows, const iterate *x, const plane_links *links, float t)
{
    if (x->f.coils == 1)
        line_band(rows, x, links, t, 1);
    else
        line_band(rows, x, links, t, x->f.coils);
}
