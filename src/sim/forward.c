#include "sim/forward.h"

#include <complex.h>
#include <omp.h>

#include "core/memory.h"
#include "core/random.h"

enum { BLOCK = 8 }; /* samples that go through the image together, one in each lane */

typedef struct {
    float re[BLOCK], im[BLOCK];
} lanes;

/* table[i] = exp(-2 pi i k (i - n/2)), by a recurrence in double. */
static void fill_phasors(lanes *table, size_t n, int lane, double k)
{
    size_t centre = n / 2;
    double complex step = cexp(-2 * M_PI * I * k), value = cexp(2 * M_PI * I * k * (double)centre);
    for (size_t i = 0; i < n; i++, value *= step) {
        table[i].re[lane] = (float)creal(value);
        table[i].im[lane] = (float)cimag(value);
    }
}

static lanes row_sums(const cfloat *row, const lanes *along_x, size_t nx)
{
    lanes sum = {{0}, {0}};
    for (size_t x = 0; x < nx; x++) {
        cfloat f = row[x];
        if (f.re == 0 && f.im == 0)
            continue;
#pragma omp simd
        for (int i = 0; i < BLOCK; i++) {
            sum.re[i] += f.re * along_x[x].re[i] - f.im * along_x[x].im[i];
            sum.im[i] += f.re * along_x[x].im[i] + f.im * along_x[x].re[i];
        }
    }
    return sum;
}

volute_status exact_forward(const cfloat *image, size_t nx, size_t ny, size_t nz, const float *k,
                            size_t count, cfloat *samples)
{
    SCOPED lanes *tables = NULL;
    TRY(ALLOCATE(tables, (size_t)omp_get_max_threads() * (nx + ny + nz)));
    double norm = 1 / sqrt((double)(nx * ny * nz));
    size_t axes = nz > 1 ? 3 : 2;
#pragma omp parallel for if (count > BLOCK)
    for (size_t first = 0; first < count; first += BLOCK) {
        lanes *along_x = tables + (size_t)omp_get_thread_num() * (nx + ny + nz), *along_y = along_x + nx,
              *along_z = along_y + ny;
        int used = (int)MIN(BLOCK, count - first);
        double re[BLOCK] = {0}, im[BLOCK] = {0};
        for (int i = 0; i < used; i++) {
            fill_phasors(along_x, nx, i, k[axes * (first + (size_t)i)]);
            fill_phasors(along_y, ny, i, k[axes * (first + (size_t)i) + 1]);
            fill_phasors(along_z, nz, i, nz > 1 ? k[3 * (first + (size_t)i) + 2] : 0);
        }
        for (size_t row = 0; row < ny * nz; row++) {
            lanes sum = row_sums(image + row * nx, along_x, nx);
            const lanes *y = &along_y[row % ny], *z = &along_z[row / ny];
            for (int i = 0; i < BLOCK; i++) {
                cfloat term = cmul(cmul((cfloat){sum.re[i], sum.im[i]}, (cfloat){y->re[i], y->im[i]}),
                                   (cfloat){z->re[i], z->im[i]});
                re[i] += term.re;
                im[i] += term.im;
            }
        }
        for (int i = 0; i < used; i++)
            samples[first + (size_t)i] = (cfloat){(float)(re[i] * norm), (float)(im[i] * norm)};
    }
    return VOLUTE_OK;
}

double add_noise(cfloat *samples, size_t count, double snr_db, unsigned long seed)
{
    double power = total_power(samples, count) / (double)count / pow(10, snr_db / 10);
    uint64_t state = seed;
    for (size_t i = 0; i < count; i++)
        samples[i] = cadd(samples[i], cscale(random_gaussian(&state), sqrt(power)));
    return power;
}
