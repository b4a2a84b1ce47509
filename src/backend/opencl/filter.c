/* Convolutions and 2D FFTs, whichever engine does them. Layers go through in chunks. */
#include "backend/opencl/opencl.h"
#include "core/options.h"
#include "core/random.h"
#include "core/text.h"

/* Layers go through the FFTs in chunks, with rows, columns and at long lengths clFFT's own buffer for each.
 * Those take at most an eighth of the memory that the solver's images leave, and 256 MB apiece, which keeps
 * each launch short. */
int opencl_plan_chunk(const device *dev, image_shape shape)
{
    enum { USUAL_IMAGES = 24, SHARE = 24, MOST_BYTES = 1 << 28 };
    size_t memory = dev->info.memory_bytes, images = USUAL_IMAGES * voxels_of(shape) * sizeof(cfloat);
    size_t budget = MIN(MIN(dev->max_allocation, (memory - MIN(images, memory)) / SHARE), MOST_BYTES);
    size_t layers = scratch_allowed(&dev->scratch, budget) / (bins_of(shape, 2) * sizeof(cfloat));
    return (int)clamp((double)layers, 1, VOLUTE_MAX_COILS);
}

/* An engine that fails is shunned on its device, if the other one may take its place. A lack of memory is no
 * fault of the engine's. */
static void blame_engine(opencl_engine *e)
{
    const fft_engine *other = e->fft == &fused_engine ? &clfft_engine : &fused_engine, *first = NULL;
    if (e->failed.status != VOLUTE_ERROR_DEVICE || e->failed.cause == CAUSE_MEMORY ||
        e->device->fft != FFT_AUTO || !other->fits(e))
        return;
    if (atomic_compare_exchange_strong(&e->device->shunned, &first, e->fft) || first == e->fft)
        e->device->base.setbacks++;
}

#define BY_ENGINE(e, call)                                                                                   \
    do {                                                                                                     \
        if (!(e)->failed.status) {                                                                           \
            call;                                                                                            \
            blame_engine(e);                                                                                 \
        }                                                                                                    \
    } while (0)

/* The known convolution adds to each pixel half of two neighbours on a diagonal. At padding 1 those wrap
 * around. */
static void make_known_spectrum(image_shape s, int padding, float *gains)
{
    int px = padding * s.mx, py = padding * s.my;
    for (int x = 0; x < px; x++)
        for (int y = 0; y < py; y++)
            *gains++ = (1 + phasor((double)x / px + 2.0 * y / py).re) / (float)bins_of(s, padding);
}

static double known_error(image_shape s, int padding, const cfloat *in, const cfloat *out)
{
    int px = padding * s.mx, py = padding * s.my;
    double error = 0;
    for (int i = 0; i < s.nx * s.ny; i++) {
        cfloat expected = in[i];
        for (int side = -1; side <= 1; side += 2) {
            int x = (i % s.nx + side + px) % px, y = (i / s.nx + 2 * side + py) % py;
            if (x < s.nx && y < s.ny)
                expected = cadd(expected, cscale(in[y * s.nx + x], 0.5));
        }
        error += cpower(cadd(out[i], cscale(expected, -1)));
    }
    return sqrt(error / total_power(in, pixels_of(s)));
}

/* Drivers change, and a compiler's fault may show at one length only. The test image is the last layer. */
static volute_status verify(opencl_engine *e, int layers)
{
    image_shape s = e->base.shape;
    size_t pixels = pixels_of(s), last = layer_bytes(e, layers - 1);
    uint64_t seed = 1;
    SCOPED cfloat *in = NULL;
    SCOPED float *gains = NULL;
    SCOPED_BY(workspace_free) workspace images = {0};
    SCOPED_BY(workspace_free) workspace spectrum = {0};
    TRY(ALLOCATE(in, 2 * pixels));
    TRY(ALLOCATE(gains, bins_of(s, 2)));
    for (size_t i = 0; i < pixels; i++)
        in[i] = (cfloat){(float)random_uniform(&seed), (float)random_uniform(&seed) - 0.5F};
    queue_reserve(e, &images, layer_bytes(e, layers));
    queue_zero(e, images.memory, 0, images.bytes);
    for (int padding = 2; padding > 0; padding--) {
        make_known_spectrum(s, padding, gains);
        queue_store(e, &spectrum, gains, bins_of(s, padding) * sizeof *gains);
        queue_write(e, images.memory, last, in, layer_bytes(e, 1));
        TRY(queue_status(e));
        batch all = {images.memory, layers, 1, 1};
        e->fft->filter(
            e, &(filter_chunk){{spectrum.memory, padding, 1, 0}, all, NO_BATCH, all, 0, layers, layers, 1});
        TRY(queue_read(e, images.memory, last, in + pixels, layer_bytes(e, 1)));
        if (!(known_error(s, padding, in, in + pixels) < 1e-4))
            return fail(VOLUTE_ERROR_DEVICE,
                        "OpenCL: --fft %s gives a wrong convolution of %dx%d points on %s", e->fft->name,
                        padding * s.mx, padding * s.my, e->device->base.name);
    }
    return VOLUTE_OK;
}

/* A new plan serves one number of layers, and so its test vouches only for that number. */
static void prepare(opencl_engine *e, int layers)
{
    image_shape s = e->base.shape;
    bool has_new_plan = e->fft->prepare(e, layers);
    if ((has_new_plan || !e->is_verified) && !e->failed.status) {
        char test[96] = "";
        APPEND(test, "%s-%dx%d-%d-%zu-%zu", e->fft->name, s.nx, s.ny, has_new_plan ? layers : 0,
               e->device->group, e->device->local_bytes);
        if (!cache_has_pass(&e->device->base, test))
            cache_keep_outcome(&e->device->base, test, failure_keep(&e->failed, verify(e, layers)));
    }
    e->is_verified = true;
}

void opencl_take_engine(opencl_engine *e, const fft_engine *fft)
{
    e->fft = fft;
    e->base.fft = fft->name;
    e->is_verified = false;
}

void opencl_prepare_layers(opencl_engine *e, int layers)
{
    if (layers > 1)
        scratch_note(&e->device->base.scratch, columns_bytes(e, 2, layers));
    queue_reserve(e, &e->rows, columns_bytes(e, 2, layers));
    queue_reserve(e, &e->columns, columns_bytes(e, 2, layers));
    BY_ENGINE(e, prepare(e, layers));
}

void opencl_rows_to_spectrum(opencl_engine *e, int padding, int layers, int centre)
{
    BY_ENGINE(e, e->fft->rows_to_spectrum(e, padding, layers, centre));
}

void opencl_spectrum_to_rows(opencl_engine *e, int padding, int layers, int centre)
{
    BY_ENGINE(e, e->fft->spectrum_to_rows(e, padding, layers, centre));
}

/* Moves on to the next chunk and prepares for it. It starts from no layers, and returns false past the last.
 */
static bool next_chunk(opencl_engine *e, filter_chunk *c)
{
    c->coils = c->maps.coils > 1 ? c->maps.coils : MAX(c->in.coils, 1);
    c->first += c->layers;
    c->layers = MIN(e->chunk, planes_in(c->in) * c->coils - c->first);
    c->planes = (c->first + c->layers - 1) / c->coils - c->first / c->coils + 1;
    if (c->layers)
        opencl_prepare_layers(e, c->layers);
    return c->layers && !e->failed.status;
}

void opencl_filter(engine *base, spectra h, batch in, batch maps, batch out)
{
    opencl_engine *e = opencl_of(base);
    for (filter_chunk c = {.h = h, .in = in, .maps = maps, .out = out}; next_chunk(e, &c);)
        BY_ENGINE(e, e->fft->filter(e, &c));
}

/* Writes the 2D spectra of all layers to e->chain, and returns their size. */
static size_t transform_to_chain(opencl_engine *e, filter_chunk c)
{
    size_t each = columns_bytes(e, c.h.padding, 1),
           all = (size_t)(planes_in(c.in) * MAX(c.in.coils, c.maps.coils)) * each;
    queue_reserve(e, &e->chain, all);
    while (next_chunk(e, &c)) {
        opencl_pad_rows(e, &c);
        opencl_rows_to_spectrum(e, c.h.padding, c.layers, 0);
        queue_copy(e, e->chain.memory, (size_t)c.first * each, e->columns.memory, 0, (size_t)c.layers * each);
    }
    return all;
}

volute_status opencl_filter_chain(engine *base, spectra pivots, float coupling, batch in, batch out)
{
    opencl_engine *e = opencl_of(base);
    filter_chunk c = {.h = pivots, .in = in, .out = out};
    size_t bins = bins_of(base->shape, 1), bytes = bins * sizeof(cfloat), all = transform_to_chain(e, c);
    LAUNCH(e, sweep_chain, linear(e, bins, in.depth * in.coils), 5 * all, MEM(e->chain), MEM(pivots),
           REAL(coupling), INT(in.members), INT(in.coils), INT(bins));
    while (next_chunk(e, &c)) {
        queue_copy(e, e->columns.memory, 0, e->chain.memory, (size_t)c.first * bytes,
                   (size_t)c.layers * bytes);
        opencl_spectrum_to_rows(e, 1, c.layers, 0);
        opencl_crop_rows(e, &c);
    }
    return queue_status(e);
}

volute_status opencl_filter_matrix(engine *base, kernel_matrix matrix, batch in, batch maps, batch out)
{
    opencl_engine *e = opencl_of(base);
    int padding = matrix.h.padding;
    size_t bins = bins_of(base->shape, padding);
    transform_to_chain(e, (filter_chunk){.h = matrix.h, .in = in, .maps = maps});
    for (filter_chunk c = {.h = matrix.h, .in = out, .maps = maps, .out = out}; next_chunk(e, &c);) {
        LAUNCH(e, mix_spectra, linear(e, bins, c.layers),
               columns_bytes(e, padding, c.layers * (2 * in.members + 1)), MEM(e->columns), MEM(e->chain),
               MEM(matrix.h), INT(matrix.h.first), INT(matrix.form), INT(matrix.is_complex), INT(in.members),
               INT(in.depth), INT(c.coils), INT(c.first), INT(bins));
        opencl_spectrum_to_rows(e, padding, c.layers, 0);
        opencl_crop_rows(e, &c);
    }
    return queue_status(e);
}
