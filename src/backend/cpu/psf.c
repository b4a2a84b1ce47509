/* G, the point spread function, and its spectra. */
#include <string.h>

#include "backend/cpu/cpu.h"

volute_status cpu_point_spread(engine *e, device_trajectory *t, bool exact, const float *factors,
                               int middle_lag, batch lags)
{
    image_shape s = e->shape;
    double norm = 1 / sqrt((double)voxels_of(s));
    SCOPED cfloat *ramps = NULL;
    TRY(ALLOCATE(ramps, 2 * t->count));
    /* These are the lags at the centre pixel of the second coil. */
    int u = s.nx / 2, v = s.ny / 2;
#pragma omp parallel for num_threads(e->threads)
    for (size_t l = 0; l < t->count; l++) {
        const float *k = t->k + (size_t)t->dimensions * l;
        double turns =
                   (double)k[0] * u + (double)k[1] * v + (t->dimensions == 3 ? (double)k[2] * middle_lag : 0),
               size = factors ? norm * factors[l] : norm;
        ramps[l] = cscale(phasor(turns - (double)k[0] * (s.nx - 1)), size);
        ramps[t->count + l] = cscale(phasor(turns), size);
    }
    return cpu_adjoint(e, t, exact, ramps, lags, 0);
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

typedef struct {
    const planar *layout;
    int px, py;
    size_t pitch; /* of `rows`, and of the lines in scratch space */
    const fft_line *along_x, *along_y;
    cfloat *rows;
    const lag_window *window;
} spectrum_job;

static void transform_row(const spectrum_job *job, batch lags, int v, cfloat *line)
{
    int nx = job->layout->nx, width = job->layout->width;
    cfloat *window = line + job->pitch;
    float gain = 1 / ((float)job->px * (float)job->py);
    const float *left = row_of(job->layout, lags, 0, v) + nx - 1, *right = row_of(job->layout, lags, 1, v);
    if (job->window)
        window_row(job->window, nx, v, window);
    memset(line, 0, (size_t)job->px * sizeof *line);
    for (int u = 1 - nx; u < nx; u++) {
        const float *lag = (u < 0 ? left : right) + u;
        cfloat *bin = &line[u < 0 ? u + job->px : u], g = {lag[0], lag[width]};
        *bin = cadd(*bin, job->window ? cmul(g, window[u + nx - 1]) : (cfloat){gain * g.re, gain * g.im});
    }
    fft_line_run(job->along_x, line, job->rows + (size_t)v * job->pitch);
}

/* Each column is Hermitian and so has a real transform. Two, a and b, go through one FFT as a + i b. */
static void transform_columns(const spectrum_job *job, size_t first, cfloat *lines, float *values)
{
    enum { PAIRS = FFT_BATCH / 2 };
    size_t py = (size_t)job->py, pitch = job->pitch;
    cfloat *out = lines + PAIRS * pitch;
    float least = job->window ? 0 : -INFINITY;
    memset(lines, 0, PAIRS * pitch * sizeof *lines);
    for (size_t i = 0; i < PAIRS; i++)
        lines[i * pitch] = (cfloat){job->rows[first + 2 * i].re, job->rows[first + 2 * i + 1].re};
    for (size_t v = 1; v < (size_t)job->layout->ny; v++) {
        for (size_t i = 0; i < PAIRS; i++) {
            cfloat a = job->rows[v * pitch + first + 2 * i], b = job->rows[v * pitch + first + 2 * i + 1];
            cfloat *line = lines + i * pitch;
            line[v] = cadd(line[v], (cfloat){a.re - b.im, a.im + b.re});
            line[py - v] = cadd(line[py - v], (cfloat){a.re + b.im, b.re - a.im});
        }
    }
    for (size_t i = 0; i < PAIRS; i++) {
        float *a = values + (first + 2 * i) * py, *b = a + py;
        fft_line_run(job->along_y, lines + i * pitch, out);
        for (size_t y = 0; y < py; y++) {
            a[y] = MAX(out[y].re, least);
            b[y] = MAX(out[y].im, least);
        }
    }
}

volute_status cpu_spectrum_of(engine *e, spectra out, int index, batch lags, const lag_window *window)
{
    image_shape s = e->shape;
    spectrum_job job = {.layout = &cpu_of(e)->layout,
                        .px = out.padding * s.mx,
                        .py = out.padding * s.my,
                        .pitch = fft_pitch(2 * (size_t)MAX(s.mx, s.my)),
                        .window = window};
    size_t each = FFT_BATCH * job.pitch;
    SCOPED cfloat *memory = NULL;
    SCOPED float *values = NULL;
    TRY(fft_line_get(&job.along_x, (size_t)job.px, FFT_FORWARD));
    TRY(fft_line_get(&job.along_y, (size_t)job.py, FFT_FORWARD));
    TRY(ALLOCATE(memory, (size_t)e->threads * each + (size_t)s.ny * job.pitch));
    TRY(ALLOCATE(values, bins_of(s, out.padding)));
    job.rows = memory + (size_t)e->threads * each;
    for (int plane = 0; plane < planes_in(lags); plane++) {
#pragma omp parallel num_threads(e->threads)
        {
            cfloat *lines = memory + (size_t)omp_get_thread_num() * each;
#pragma omp for
            for (int v = 0; v < s.ny; v++)
                transform_row(&job, plane_of(cpu_of(e), lags, plane), v, lines);
#pragma omp for
            for (int x = 0; x < job.px; x += FFT_BATCH)
                transform_columns(&job, (size_t)x, lines, values);
        }
        cpu_upload_spectrum(e, out, index + plane, values);
    }
    return VOLUTE_OK;
}
