/* The exact adjoint, a chunk of samples at a time. */
#include "backend/opencl/opencl.h"

/* About 20 ms for a launch on a GPU of 100 Gflop/s: far from any display's watchdog. */
#define FLOPS_PER_LAUNCH 2e9

void opencl_exact_adjoint(opencl_engine *e, opencl_trajectory *t, batch image, int first_layer, int layers)
{
    int nx = e->base.shape.nx, ny = e->base.shape.ny;
    double pixels = (double)pixels_of(e->base.shape);
    size_t line_bytes = (size_t)MAX(nx, ny) * sizeof(cfloat);
    size_t chunk = (size_t)clamp(FLOPS_PER_LAUNCH / (8 * pixels * layers), 16, 1024);
    chunk = MAX(MIN(chunk, e->device->max_allocation / line_bytes), 1);
    if (!t->has_k)
        queue_store(e, &t->k, t->base.k, 2 * t->base.count * sizeof *t->base.k);
    t->has_k = true;
    size_t layer_bytes = pixels_of(e->base.shape) * sizeof(cfloat);
    queue_zero(e, image.memory, (size_t)first_layer * layer_bytes, (size_t)layers * layer_bytes);
    queue_reserve(e, &e->along_x, chunk * line_bytes);
    queue_reserve(e, &e->along_y, chunk * line_bytes);
    for (size_t first = 0; first < t->base.count && !e->failed.status; first += chunk) {
        int count = (int)MIN(chunk, t->base.count - first);
        LAUNCH(e, phasors, tiled(e, nx, count, 1), MEM(e->along_x), MEM(t->k), INT(0), INT(first), INT(count),
               INT(nx));
        LAUNCH(e, phasors, tiled(e, ny, count, 1), MEM(e->along_y), MEM(t->k), INT(1), INT(first), INT(count),
               INT(ny));
        LAUNCH(e, outer_products, tiled(e, (nx + 1) / 2, (ny + 1) / 2, layers), MEM(image), MEM(e->along_x),
               MEM(e->along_y), MEM(e->samples), REAL(1 / sqrt(pixels)), INT(first), INT(count),
               INT(t->base.count), INT(nx), INT(ny), INT(first_layer));
        /* A watchdog times whole submissions. */
        queue_check(e, cl.clFlush(e->queue), "submit its work");
    }
}
