/* The adjoint by its exact sum: for each chunk of samples, two tables of phasors and their matrix product. */
#include <string.h>

#include "backend/cpu/cpu.h"

enum { RUN = 16 };

/* out[i] = exp(2 pi i k (i - n/2)). One sine for each run, and a table of short steps within it. */
static void phasor_line(cfloat *out, double k, int n)
{
    cfloat steps[RUN];
    for (int i = 0; i < RUN; i++)
        steps[i] = phasor(k * i);
    for (int first = 0, position = -(n / 2); first < n; first += RUN, position += RUN) {
        cfloat start = phasor(k * position);
        for (int i = 0; i < MIN(RUN, n - first); i++)
            out[first + i] = cmul(start, steps[i]);
    }
}

volute_status cpu_exact_adjoint(cpu_engine *cpu, const device_trajectory *t, const cfloat *samples,
                                batch images, int member)
{
    const planar *layout = &cpu->layout;
    size_t pitch = round_up((size_t)layout->ny, EXACT_ROWS);
    double norm = 1 / sqrt((double)voxels_of(cpu->base.shape));
    int nz = images.depth, coils = images.coils, middle = nz / 2;
    size_t dimensions = (size_t)t->dimensions;
    batch image = plane_of(cpu, images, member * nz);
    SCOPED float *along_x = NULL;
    SCOPED cfloat *along_y = NULL;
    TRY(ALLOCATE(along_x, EXACT_CHUNK * layout->row));
    TRY(ALLOCATE(along_y, EXACT_CHUNK * pitch));
    memset(image.memory, 0, (size_t)nz * (size_t)coils * layout->layer * sizeof(float));
#pragma omp parallel num_threads(usable_threads(cpu->base.threads))
    for (size_t first = 0; first < t->count; first += EXACT_CHUNK) {
        size_t count = MIN(EXACT_CHUNK, t->count - first);
        cfloat *line = (cfloat *)thread_scratch(cpu), weighted[EXACT_CHUNK][EXACT_ROWS];
#pragma omp for
        for (size_t l = 0; l < count; l++) {
            float *re = along_x + l * layout->row, *im = re + layout->width;
            phasor_line(line, t->k[dimensions * (first + l)], layout->nx);
            for (int x = 0; x < layout->nx; x++) {
                re[x] = line[x].re;
                im[x] = line[x].im;
            }
            phasor_line(along_y + l * pitch, t->k[dimensions * (first + l) + 1], layout->ny);
        }
#pragma omp for collapse(2)
        for (int layer = 0; layer < nz * coils; layer++) {
            for (int y = 0; y < layout->ny; y += EXACT_ROWS) {
                for (size_t l = 0; l < count; l++) {
                    cfloat s = cscale(samples[(size_t)(layer % coils) * t->count + first + l], norm);
                    int z = layer / coils - middle;
                    if (z)
                        s = cmul(s, phasor((double)t->k[3 * (first + l) + 2] * z));
                    for (size_t j = 0; j < EXACT_ROWS; j++)
                        weighted[l][j] = cmul(s, along_y[l * pitch + (size_t)y + j]);
                }
                cpu->simd->outer_products(layout, row_of(layout, image, layer, y),
                                          MIN(EXACT_ROWS, layout->ny - y), along_x, weighted[0], EXACT_ROWS,
                                          count);
            }
        }
    }
    return VOLUTE_OK;
}
