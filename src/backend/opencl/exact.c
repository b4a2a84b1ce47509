/* The exact adjoint, a chunk of samples at a time. */
#include "backend/opencl/opencl.h"

/* About 20 ms for a launch on a GPU of 100 Gflop/s: far from any display's watchdog. */
#define FLOPS_PER_LAUNCH 2e9

void opencl_exact_adjoint(opencl_engine *e, opencl_trajectory *t, batch images, int first_layer, int layers,
                          int z, int coils, sample_rows samples)
{
    image_shape s = e->base.shape;
    const int n[] = {s.nx, s.ny, layers / coils}, offsets[] = {-(s.nx / 2), -(s.ny / 2), z - s.nz / 2};
    int axes = s.nz > 1 ? 3 : 2;
    size_t line_bytes = (size_t)MAX(MAX(s.nx, s.ny), n[2]) * sizeof(cfloat);
    size_t chunk = (size_t)clamp(FLOPS_PER_LAUNCH / (8 * (double)pixels_of(s) * layers), 16, 1024);
    chunk = MAX(MIN(chunk, e->device->base.max_allocation / line_bytes), 1);
    opencl_send_k(e, t);
    queue_zero(e, images.memory, layer_bytes(e, first_layer), layer_bytes(e, layers));
    for (size_t first = 0; first < t->base.count && !e->failed.status; first += chunk) {
        size_t count = MIN(chunk, t->base.count - first);
        for (int axis = 0; axis < axes; axis++) {
            queue_reserve(e, &e->phasors[axis], chunk * line_bytes);
            LAUNCH(e, phasors, tiled(e, n[axis], (int)count, 1), count * (size_t)n[axis] * sizeof(cfloat),
                   MEM(e->phasors[axis]), MEM(t->k), INT(t->base.dimensions), INT(axis), INT(first),
                   INT(count), INT(n[axis]), INT(offsets[axis]));
        }
        LAUNCH(e, outer_products, tiled(e, (s.nx + 1) / 2, (s.ny + 1) / 2, layers),
               layer_bytes(e, 2 * layers) + count * (size_t)(s.nx + s.ny) * sizeof(cfloat), MEM(images),
               MEM(e->phasors[0]), MEM(e->phasors[1]), MEM(e->phasors[axes - 1]), INT(axes == 3 ? n[2] : 0),
               MEM(samples), INT(samples.first), INT(coils), REAL(1 / sqrt((double)voxels_of(s))), INT(first),
               INT(count), INT(t->base.count), INT(s.nx), INT(s.ny), INT(first_layer));
        queue_flush(e);
    }
}
