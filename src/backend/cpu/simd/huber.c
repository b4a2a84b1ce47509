/* The Huber penalty within a plane: its gradient, its stiffness, and its slope and curvature along a line.
 * Each pass is inlined twice, so that the usual case of one coil has no loop over coils. */
#include "backend/cpu/simd/huber.h"

/* A pixel's three terms: itself, and its differences to the right and downward. */
typedef struct {
    cvec pixel, right, down;
} terms;

typedef struct {
    vec pixel, right, down;
} term_sums;

/* On the last row `below` is 0, which makes the downward differences zero. */
INLINE terms terms_at(const float *at, int width, size_t below)
{
    cvec here = cload(at, width);
    return (terms){here, vsub(cload(at + 1, width), here), vsub(cload(at + below, width), here)};
}

INLINE term_sums add_dots(term_sums sums, terms a, terms b)
{
    return (term_sums){vadd_dot(sums.pixel, a.pixel, b.pixel), vadd_dot(sums.right, a.right, b.right),
                       vadd_dot(sums.down, a.down, b.down)};
}

/* Adding to -0 changes nothing, so the compiler drops the first addition; adding to +0 it must keep. */
INLINE term_sums no_sums(void)
{
    vec zero = splat(-0.0F);
    return (term_sums){zero, zero, zero};
}

INLINE size_t offset_below(const planar *layout, int y)
{
    return y + 1 < layout->ny ? layout->row : 0;
}

typedef struct {
    float *pixel, *right, *down, *up;
} weight_rows;

INLINE weight_rows weight_rows_in(const band *rows)
{
    size_t span = (size_t)rows->layout->width + WIDEST;
    float *scratch = rows->scratch + WIDEST;
    return (weight_rows){scratch, scratch + span, scratch + 2 * span, scratch + 3 * span};
}

typedef struct {
    vec edges, pixels, edge_weight, pixel_weight, f_f;
} penalty_sums;

INLINE void weigh_row(const planar *layout, batch f, int coils, int y, huber_terms p, weight_rows w,
                      penalty_sums *sums)
{
    const float *row = row_of(layout, f, 0, y);
    size_t below = offset_below(layout, y);
    float has_below = below ? 1 : 0;
    for (int x = 0; x < layout->nx; x += LANES) {
        term_sums q = no_sums();
        for (int c = 0; c < coils; c++) {
            terms z = terms_at(row + (size_t)c * layout->layer + x, layout->width, below);
            q = add_dots(q, z, z);
        }
        vec inside = load(layout->inside + x);
        vec pixel = weight(q.pixel, p.pixels.alpha) * inside;
        vec right = weight(q.right, p.edges.alpha) * load(layout->has_right + x);
        vec down = weight(q.down, p.edges.alpha) * inside * has_below;
        store(w.pixel + x, pixel);
        store(w.right + x, right);
        store(w.down + x, down);
        sums->edges += huber(q.right, right) + huber(q.down, down);
        sums->pixels += huber(q.pixel, pixel);
        sums->edge_weight += right + down;
        sums->pixel_weight += pixel;
        sums->f_f += q.pixel;
    }
}

INLINE void gradient_row(const planar *layout, const iterate *it, int c, int y, huber_terms p, weight_rows w,
                         vec *g_z, vec *g_d)
{
    int width = layout->width;
    size_t below = offset_below(layout, y), above = y > 0 ? layout->row : 0;
    const float *f = row_of(layout, it->f, c, y), *r = row_of(layout, it->r, c, y);
    const float *z = row_of(layout, it->z, c, y), *d = row_of(layout, it->d, c, y);
    const float *balance = row_of(layout, it->balance, 0, y);
    float *out = row_of(layout, it->g, c, y);
    for (int x = 0; x < layout->nx; x += LANES) {
        cvec here = cload(f + x, width), right = vsub(here, cload(f + x + 1, width));
        vec w_right = load(w.right + x);
        cvec edges = {w_right * right.re, w_right * right.im};
        edges = vadd_scaled(edges, load(w.right + x - 1), vsub(here, cload(f + x - 1, width)));
        edges = vadd_scaled(edges, load(w.down + x), vsub(here, cload(f + x + below, width)));
        edges = vadd_scaled(edges, load(w.up + x), vsub(here, cload(f + x - above, width)));
        cvec g = vadd_scaled(cload(r + x, width), splat(p.edges.lambda), edges);
        g = vadd_scaled(g, p.pixels.lambda * load(w.pixel + x), here);
        cvec balanced = {load(balance + x) * g.re, load(balance + x) * g.im};
        cstore(out + x, width, balanced);
        *g_z += vadd_dot(splat(-0.0F), balanced, cload(z + x, width));
        *g_d += vadd_dot(splat(-0.0F), g, cload(d + x, width));
    }
}

INLINE void gradient_band(const band *rows, const iterate *x, huber_terms p, int coils)
{
    const planar layout = *rows->layout;
    weight_rows w = weight_rows_in(rows);
    w.right[-1] = 0;
    penalty_sums sums = {0}, ignored = {0};
    vec g_z = {0}, g_d = {0};
    /* The row above the band supplies the first upward weights. */
    weigh_row(&layout, x->f, coils, MAX(rows->first - 1, 0), p, w, &ignored);
    for (int y = rows->first; y < rows->end; y++) {
        w = (weight_rows){w.pixel, w.right, w.up, w.down};
        weigh_row(&layout, x->f, coils, y, p, w, &sums);
        for (int c = 0; c < coils; c++)
            gradient_row(&layout, x, c, y, p, w, &g_z, &g_d);
    }
    rows->sums[SUM_PENALTY] +=
        p.edges.lambda * lane_sum(sums.edges) + p.pixels.lambda * lane_sum(sums.pixels);
    rows->sums[SUM_EDGE_WEIGHT] += lane_sum(sums.edge_weight);
    rows->sums[SUM_PIXEL_WEIGHT] += lane_sum(sums.pixel_weight);
    rows->sums[SUM_F_F] += lane_sum(sums.f_f);
    rows->sums[SUM_G_Z] += lane_sum(g_z);
    rows->sums[SUM_G_D] += lane_sum(g_d);
}

void LEVELLED(gradient)(const band *rows, const iterate *x, huber_terms p)
{
    if (x->f.coils == 1)
        gradient_band(rows, x, p, 1);
    else
        gradient_band(rows, x, p, x->f.coils);
}

/* The stiffness of row y, with that of each pixel's two neighbours in the row added. */
INLINE void stiffness_row(const planar *layout, batch f, int coils, int y, huber_terms p, weight_rows w,
                          float *out)
{
    penalty_sums ignored = {0};
    weigh_row(layout, f, coils, y, p, w, &ignored);
    float *own = w.up;
    for (int x = 0; x < layout->nx; x += LANES)
        store(own + x,
              p.pixels.lambda * load(w.pixel + x) + p.edges.lambda * (load(w.right + x) + load(w.down + x)));
    store(own + round_up((size_t)layout->nx, LANES), splat(0));
    own[-1] = own[0];
    own[layout->nx] = own[layout->nx - 1];
    for (int x = 0; x < layout->nx; x += LANES)
        store(out + x, load(own + x - 1) + load(own + x) + load(own + x + 1));
}

INLINE void balance_band(const band *rows, const iterate *it, huber_terms p, float offset, int coils)
{
    const planar layout = *rows->layout;
    size_t span = (size_t)layout.width + WIDEST;
    weight_rows w = weight_rows_in(rows);
    float *three = w.up + span;
    for (int y = rows->first - 1; y <= rows->end; y++) {
        stiffness_row(&layout, it->f, coils, MAX(MIN(y, layout.ny - 1), 0), p, w,
                      three + (size_t)(y + 1) % 3 * span);
        if (y <= rows->first)
            continue;
        float *balance = row_of(&layout, it->balance, 0, y - 1);
        for (int x = 0; x < layout.nx; x += LANES) {
            vec sum = load(three + x) + load(three + span + x) + load(three + 2 * span + x);
            store(balance + x, over_root(1, offset + sum) * load(layout.inside + x));
        }
    }
}

void LEVELLED(balance)(const band *rows, const iterate *x, huber_terms p, float offset)
{
    if (x->f.coils == 1)
        balance_band(rows, x, p, offset, 1);
    else
        balance_band(rows, x, p, offset, x->f.coils);
}

INLINE void line_band(const band *rows, const iterate *it, huber_terms p, float t, int coils)
{
    const planar layout = *rows->layout;
    int width = layout.width;
    vec slope = {0}, curvature = {0}, r_d = {0}, d_td = {0}, d_d = {0}, step = splat(t);
    for (int y = rows->first; y < rows->end; y++) {
        size_t below = offset_below(&layout, y);
        const float *f = row_of(&layout, it->f, 0, y), *d = row_of(&layout, it->d, 0, y);
        const float *r = row_of(&layout, it->r, 0, y), *td = row_of(&layout, it->td, 0, y);
        for (int x = 0; x < layout.nx; x += LANES) {
            term_sums zz = no_sums(), zv = no_sums(), vv = no_sums();
            for (int c = 0; c < coils; c++) {
                size_t at = (size_t)c * layout.layer + (size_t)x;
                terms z = terms_at(f + at, width, below), v = terms_at(d + at, width, below);
                r_d += vadd_dot(splat(-0.0F), cload(r + at, width), v.pixel);
                d_td += vadd_dot(splat(-0.0F), cload(td + at, width), v.pixel);
                z = (terms){vadd_scaled(z.pixel, step, v.pixel), vadd_scaled(z.right, step, v.right),
                            vadd_scaled(z.down, step, v.down)};
                zz = add_dots(zz, z, z);
                zv = add_dots(zv, z, v);
                vv = add_dots(vv, v, v);
            }
            vec pixel = stiffness(zz.pixel, p.pixels);
            vec right = stiffness(zz.right, p.edges) * load(layout.has_right + x);
            vec down = stiffness(zz.down, p.edges);
            slope += pixel * zv.pixel + right * zv.right + down * zv.down;
            curvature += pixel * vv.pixel + right * vv.right + down * vv.down;
            d_d += vv.pixel;
        }
    }
    rows->sums[SUM_SLOPE] += lane_sum(slope);
    rows->sums[SUM_CURVATURE] += lane_sum(curvature);
    rows->sums[SUM_R_D] += lane_sum(r_d);
    rows->sums[SUM_D_TD] += lane_sum(d_td);
    rows->sums[SUM_D_D] += lane_sum(d_d);
}

void LEVELLED(line)(const band *rows, const iterate *x, huber_terms p, float t)
{
    if (x->f.coils == 1)
        line_band(rows, x, p, t, 1);
    else
        line_band(rows, x, p, t, x->f.coils);
}
