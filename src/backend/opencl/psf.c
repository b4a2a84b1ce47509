/* G and its spectra, which never leave the device. */
#include "backend/opencl/opencl.h"

_Static_assert(WINDOW_LAGS == 64, "kernels/psf.cl repeats this");

volute_status opencl_point_spread(engine *base, device_trajectory *path, bool exact, const float *factors,
                                  int middle_lag, batch lags)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    image_shape s = base->shape;
    int u = s.nx / 2, v = s.ny / 2;
    size_t bytes = 2 * path->count * sizeof(cfloat);
    opencl_send_k(e, t);
    if (factors)
        queue_store(e, &e->results, factors, path->count * sizeof *factors);
    queue_reserve(e, &e->samples, bytes);
    LAUNCH(e, ramps, linear(e, path->count, 1), bytes + t->k.bytes, MEM(e->samples), MEM(t->k),
           INT(path->dimensions), INT(path->count), MEM(factors ? e->results : t->k), INT(factors != NULL),
           REAL(1 / sqrt((double)voxels_of(s))),
           VECTOR(cl_float4, (float)u, (float)v, (float)middle_lag, (float)(s.nx - 1)));
    return opencl_adjoint(base, path, exact, (sample_rows){e->samples.memory, 0, false}, lags, 0);
}

volute_status opencl_spectrum_of(engine *base, spectra out, int index, batch lags, const lag_window *window)
{
    opencl_engine *e = opencl_of(base);
    image_shape s = base->shape;
    size_t bins = bins_of(s, out.padding);
    if (window && window->version != e->window_version) {
        queue_store(e, &e->window, window->at, sizeof window->at);
        e->window_version = window->version;
    }
    for (int first = 0; first < planes_in(lags); first += e->chunk) {
        int layers = MIN(e->chunk, planes_in(lags) - first), px = out.padding * s.mx;
        size_t count = (size_t)layers * bins;
        opencl_prepare_layers(e, layers);
        LAUNCH(e, lags_to_rows, tiled(e, px, s.ny, layers),
               layer_bytes(e, 2 * layers) + rows_bytes(e, out.padding, layers), MEM(e->rows), MEM(lags),
               MEM(window ? e->window : e->columns),
               VECTOR(cl_float2, window ? window->points_per_pixel[0] : 0,
                      window ? window->points_per_pixel[1] : 0),
               REAL(window ? 1 : 1 / (double)bins), INT(first), INT(s.nx), INT(s.ny), INT(px));
        opencl_rows_to_spectrum(e, out.padding, layers, 0);
        LAUNCH(e, keep_real, linear(e, count, 1), count * (sizeof(cfloat) + sizeof(float)), MEM(out),
               LONG((size_t)(index + first) * bins), MEM(e->columns), REAL(window ? 0 : -INFINITY),
               LONG(count));
    }
    return queue_status(e);
}
