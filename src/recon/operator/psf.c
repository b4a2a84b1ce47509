#include "recon/operator/psf.h"

#include <omp.h>
#include <string.h>

#include "core/fft.h"
#include "core/memory.h"

volute_status psf_compute(engine *e, device_trajectory *t, bool exact, const float *factors, batch scratch,
                          cfloat *half)
{
    image_shape s = e->shape;
    const float *k = t->k;
    size_t count = t->count;
    double norm = 1 / sqrt((double)pixels_of(s));
    SCOPED cfloat *ramp = NULL;
    TRY(ALLOCATE(ramp, count));
    for (size_t side = 0; side < 2; side++) {
        /* The lag at the image's centre pixel. */
        int u = s.nx / 2 - (side ? 0 : s.nx - 1), v = s.ny / 2;
#pragma omp parallel for num_threads(e->threads)
        for (size_t l = 0; l < count; l++)
            ramp[l] = cscale(phasor((double)k[2 * l] * u + (double)k[2 * l + 1] * v),
                             factors ? norm * factors[l] : norm);
        TRY(e->ops->adjoint(e, t, exact, ramp, scratch, 0));
        TRY(e->ops->download(e, scratch, half + side * pixels_of(s)));
    }
    return VOLUTE_OK;
}

typedef struct {
    image_shape shape;
    int padding, px, py;
    size_t pitch; /* of `rows`, and of the lines in scratch space */
    const fft_line *along_x, *along_y;
    cfloat *rows;
    const coherence *window;
} spectrum_job;

static void transform_row(const spectrum_job *job, const cfloat *half, int v, cfloat *line)
{
    image_shape s = job->shape;
    cfloat *window = line + job->pitch;
    float gain = 1 / ((float)job->px * (float)job->py);
    if (job->window)
        coherence_row(job->window, s.nx, v, window);
    memset(line, 0, (size_t)job->px * sizeof *line);
    for (int u = 1 - s.nx; u < s.nx; u++) {
        cfloat *bin = &line[u < 0 ? u + job->px : u], g = psf_at(half, s, u, v);
        *bin = cadd(*bin, job->window ? cmul(g, window[u + s.nx - 1]) : (cfloat){gain * g.re, gain * g.im});
    }
    fft_line_run(job->along_x, line, job->rows + (size_t)v * job->pitch);
}

/* Each column is Hermitian and so has a real transform. Two, a and b, go through one FFT as a + i b. */
static void transform_columns(const spectrum_job *job, size_t first, cfloat *lines, float *values)
{
    enum { PAIRS = FFT_BATCH / 2 };
    size_t py = (size_t)job->py, pitch = job->pitch;
    cfloat *out = lines + PAIRS * pitch;
    memset(lines, 0, PAIRS * pitch * sizeof *lines);
    for (size_t i = 0; i < PAIRS; i++)
        lines[i * pitch] = (cfloat){job->rows[first + 2 * i].re, job->rows[first + 2 * i + 1].re};
    for (size_t v = 1; v < (size_t)job->shape.ny; v++) {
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
            a[y] = out[y].re;
            b[y] = out[y].im;
        }
    }
}

volute_status psf_spectrum(const engine *e, const cfloat *half, const coherence *window, float *values)
{
    image_shape s = e->shape;
    int padding = window ? 1 : 2;
    spectrum_job job = {
        s,    padding, padding * s.mx, padding * s.my, fft_pitch((size_t)padding * (size_t)MAX(s.mx, s.my)),
        NULL, NULL,    NULL,           window};
    size_t each = FFT_BATCH * job.pitch;
    SCOPED cfloat *memory = NULL;
    TRY(fft_line_get(&job.along_x, (size_t)job.px, FFT_FORWARD));
    TRY(fft_line_get(&job.along_y, (size_t)job.py, FFT_FORWARD));
    TRY(ALLOCATE(memory, (size_t)e->threads * each + (size_t)s.ny * job.pitch));
    job.rows = memory + (size_t)e->threads * each;
#pragma omp parallel num_threads(e->threads)
    {
        cfloat *lines = memory + (size_t)omp_get_thread_num() * each;
#pragma omp for
        for (int v = 0; v < s.ny; v++)
            transform_row(&job, half, v, lines);
#pragma omp for
        for (int x = 0; x < job.px; x += FFT_BATCH)
            transform_columns(&job, (size_t)x, lines, values);
    }
    return VOLUTE_OK;
}
