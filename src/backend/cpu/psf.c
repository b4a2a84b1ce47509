/* G, the point spread function, and its spectra. */
#include <string.h>

#include "backend/cpu/cpu.h"

enum { PIECE = 256 };

volute_status cpu_point_spread(engine *e, device_trajectory *t, bool exact, const float *factors,
                               int middle_lag, batch lags)
{
    image_shape s = e->shape;
    double norm = 1 / sqrt((double)voxels_of(s));
    SCOPED cfloat *ramps = NULL;
    TRY(ALLOCATE(ramps, 2 * t->count));
    /* These are the lags at the centre pixel of the second coil. */
    int u = s.nx / 2, v = s.ny / 2;
#pragma omp parallel for num_threads(usable_threads(e->threads))
    for (size_t first = 0; first < t->count; first += PIECE) {
        size_t count = MIN(PIECE, t->count - first);
        double turns[2][PIECE];
        for (size_t i = 0; i < count; i++) {
            const float *k = t->k + (size_t)t->dimensions * (first + i);
            turns[1][i] =
                (double)k[0] * u + (double)k[1] * v + (t->dimensions == 3 ? (double)k[2] * middle_lag : 0);
            turns[0][i] = turns[1][i] - (double)k[0] * (s.nx - 1);
        }
        for (size_t side = 0; side < 2; side++) {
            cfloat *out = ramps + side * t->count + first;
            phasors(turns[side], count, out);
            for (size_t i = 0; i < count; i++)
                out[i] = cscale(out[i], factors ? norm * factors[first + i] : norm);
        }
    }
    return cpu_adjoint(e, t, exact, rows_on_host(ramps), lags, 0);
}

static cfloat blend(cfloat a, cfloat b, float share)
{
    return (cfloat){a.re + share * (b.re - a.re), a.im + share * (b.im - a.im)};
}

/* Writes the window for row v to out[2 nx - 1], from lag 1 - nx. Linear interpolation keeps the circulant's
 * eigenvalues from turning negative. */
static void window_row(const lag_window *w, int nx, int v, cfloat *out)
{
    cfloat row[WINDOW_LAGS + 1];
    float y = (float)v * w->points_per_pixel[1];
    int above = (int)y;
    for (int i = 0; i <= WINDOW_LAGS; i++) {
        int x = (i + WINDOW_POINTS) % WINDOW_LAGS;
        row[i] = blend(w->at[above][x], w->at[above + 1][x], y - (float)above);
    }
    for (int u = 1 - nx; u < nx; u++) {
        float x = (float)u * w->points_per_pixel[0] + WINDOW_POINTS;
        int left = (int)x;
        *out++ = blend(row[left], row[left + 1], x - (float)left);
    }
}

/* G's rows are folded onto the FFT's length. The negative lags add to the others for the even bins, and are
 * taken from them for the odd ones. */
typedef struct {
    const planar *layout;
    planar folded;
    batch lags;
    const lag_window *window;
    float gain;
} folding;

/* The spectrum is real, so the rows above stand for those below too, and count twice. */
static void fold_row(const folding *f, int v, float *even, float *odd, cfloat *weights)
{
    int nx = f->layout->nx, width = f->layout->width, wide = f->folded.width, mx = f->folded.nx;
    memset(even, 0, f->folded.row * sizeof *even);
    memset(odd, 0, f->folded.row * sizeof *odd);
    if (v >= f->layout->ny)
        return;
    if (f->window)
        window_row(f->window, nx, v, weights);
    float gain = v ? 2 * f->gain : f->gain;
    for (int side = 0; side < 2; side++) {
        const float *lags = row_of(f->layout, f->lags, side, v);
        const cfloat *w = weights + (side ? nx - 1 : 0);
        int first = side ? 0 : mx - nx + 1, count = side ? nx : nx - 1;
        float *sum = even + first, *difference = odd + first, sign = side ? 1 : -1;
#pragma omp simd
        for (int i = 0; i < count; i++) {
            float re = gain * (lags[i] * w[i].re - lags[i + width] * w[i].im),
                  im = gain * (lags[i] * w[i].im + lags[i + width] * w[i].re);
            sum[i] += re;
            sum[i + wide] += im;
            difference[i] += sign * re;
            difference[i + wide] += sign * im;
        }
    }
}

/* Called by every thread of a team. */
static void transform_plane(const cpu_engine *cpu, const folding *f, int padding, float *gains)
{
    size_t lanes = (size_t)cpu->simd->lanes, row = f->folded.row;
    float *scratch = thread_scratch(cpu), *even = scratch + cpu->line_floats, *odd = even + lanes * row;
    cfloat *weights = (cfloat *)(odd + lanes * row);
    filter_job job = cpu_filter_job(cpu, padding, 0);
    job.layout = &f->folded;
    for (int u = 0; u < 2 * f->layout->nx; u++)
        weights[u] = (cfloat){1, 0};
#pragma omp for schedule(static)
    for (int y = 0; y < f->layout->ny; y += cpu->simd->lanes) {
        for (size_t i = 0; i < lanes; i++)
            fold_row(f, y + (int)i, even + i * row, odd + i * row, weights);
        cpu->simd->lags_forward(&job, (const float *[]){even, odd}, y, scratch);
    }
#pragma omp for schedule(static)
    for (int strip = 0; strip < padding * job.strips_each; strip++)
        cpu->simd->strip_to_gains(&job, strip, f->window ? 0 : -INFINITY, gains, scratch);
}

volute_status cpu_spectrum_of(engine *e, spectra out, int index, batch lags, const lag_window *window)
{
    const cpu_engine *cpu = cpu_of(e);
    size_t width = round_up((size_t)e->shape.mx, WIDEST);
    planar folded = {.nx = e->shape.mx, .ny = e->shape.ny, .width = (int)width, .row = 2 * width};
    float gain = window ? 1 : 1 / (float)bins_of(e->shape, out.padding);
#pragma omp parallel num_threads(usable_threads(e->threads))
    for (int plane = 0; plane < planes_in(lags); plane++)
        transform_plane(cpu, &(folding){&cpu->layout, folded, plane_of(cpu, lags, plane), window, gain},
                        out.padding, cpu_spectrum_at(cpu, out, index + plane));
    return VOLUTE_OK;
}
