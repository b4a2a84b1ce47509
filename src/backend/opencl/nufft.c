/* The non-uniform transforms. The host sorts the samples by tile once; the rest runs on the device. */
#include "backend/opencl/opencl.h"

/* A launch has its work-items visit about this many points at most, which is far from any watchdog's limit.
 */
#define VISITS_PER_LAUNCH (1 << 26)

static volute_status store_correction(opencl_engine *e)
{
    image_shape s = e->base.shape;
    size_t count = (size_t)s.nx + (size_t)s.ny;
    SCOPED float *correction = NULL;
    TRY(ALLOCATE(correction, count));
    nufft_correction(correction, s.nx, 2 * s.mx);
    nufft_correction(correction + s.nx, s.ny, 2 * s.my);
    queue_store(e, &e->correction, correction, count * sizeof *correction);
    return VOLUTE_OK;
}

/* The device gets one list: the samples in their order, the tiles' starts, and the extra pieces. */
static volute_status ensure_sorted(opencl_engine *e, opencl_trajectory *t)
{
    if (!e->correction.memory)
        TRY(store_correction(e));
    opencl_send_k(e, t);
    if (t->is_sorted)
        return VOLUTE_OK;
    SCOPED_BY(nufft_layout_free) nufft_layout layout = {0};
    SCOPED uint32_t *list = NULL;
    size_t starts = (size_t)t->base.depth * tiles_in_a_plane(e->base.shape) + 1, at = 0;
    TRY(nufft_layout_build(&layout, e->base.shape, &t->base, SORT_BY_TILE));
    TRY(tiles_share_out(&t->work, e->base.shape, &t->base, layout.starts));
    TRY(ALLOCATE(list, t->base.count + starts + 2 * t->work.extra_count));
    for (size_t l = 0; l < t->base.count; l++)
        list[at++] = layout.points[l].sample;
    for (size_t i = 0; i < starts; i++)
        list[at++] = layout.starts[i];
    for (size_t i = 0; i < t->work.extra_count; i++) {
        list[at++] = t->work.extras[i].tile;
        list[at++] = t->work.extras[i].first_point;
    }
    queue_store(e, &t->sorted, list, at * sizeof *list);
    t->is_sorted = true;
    return queue_status(e);
}

/* These are layers that go through the FFTs together: some coils of one plane, or all coils of some planes.
 */
typedef struct {
    int plane, planes, coil, coils;
} chunk;

/* It starts from zeros, and returns false past the last. */
static bool next_chunk(const opencl_engine *e, int depth, int coils, chunk *c)
{
    c->plane += c->planes;
    if (c->plane == depth || !c->planes) {
        c->coil += c->coils;
        c->plane = 0;
    }
    c->coils = MIN(e->chunk, coils - c->coil);
    c->planes = MIN(MAX(e->chunk / coils, 1), depth - c->plane);
    return c->coils > 0 && !e->failed.status;
}

static size_t grid_bytes(const opencl_engine *e, chunk c)
{
    return (size_t)(c.planes * c.coils) * bins_of(e->base.shape, 2) * sizeof(cfloat);
}

/* As nufft.cl's POINTS takes them. */
#define POINTS(e, t, c)                                                                                      \
    MEM((t)->k), MEM((t)->sorted), INT((t)->base.count), INT((t)->base.dimensions),                          \
        INT(2 * (e)->base.shape.mx), INT(2 * (e)->base.shape.my), INT((t)->base.depth),                      \
        INT(taps_along_z(&(t)->base)), INT((c).plane), INT((c).planes), REAL(nufft_kernel().beta),           \
        REAL(nufft_kernel().height)

/* From samples on the device to e->columns. */
static void spread(opencl_engine *e, const opencl_trajectory *t, chunk c, sample_rows samples)
{
    size_t each = tiles_in_a_plane(e->base.shape), tiles = (size_t)c.planes * each;
    size_t before = tiles_extras_before(&t->work, (size_t)c.plane * each),
           extras = tiles_extras_before(&t->work, (size_t)c.plane * each + tiles) - before;
    size_t list = t->base.count + (size_t)t->base.depth * each + 1 + 2 * before,
           cells = (size_t)TILE_CELLS * TILE_CELLS;
    size_t at_once = MAX(VISITS_PER_LAUNCH / TILE_CELLS / t->work.piece_points / (size_t)c.coils, 1),
           spare_bytes = (size_t)c.coils * extras * cells * sizeof(cfloat);
    /* The room is rounded up, since a trajectory that turns needs a little more or less each time. */
    queue_reserve(e, &e->spare_tiles,
                  round_up(spare_bytes + 1, MIN(e->device->base.max_allocation / 16, 1 << 20)));
    for (size_t first = 0; first < tiles + extras; first += at_once) {
        size_t pieces = MIN(at_once, tiles + extras - first);
        LAUNCH(e, spread, linear(e, pieces * TILE_CELLS, c.coils), first ? 0 : grid_bytes(e, c) + spare_bytes,
               POINTS(e, t, c), MEM(e->columns), MEM(e->spare_tiles), MEM(samples), INT(samples.first),
               INT(list), INT(extras), INT(t->work.piece_points), INT(first), INT(first + pieces));
        queue_flush(e);
    }
    if (extras)
        LAUNCH(e, add_extra_pieces, linear(e, extras * cells, c.coils), spare_bytes, MEM(e->columns),
               MEM(e->spare_tiles), MEM(t->sorted), INT(list), INT(extras), INT(2 * e->base.shape.mx),
               INT(2 * e->base.shape.my), INT(c.plane));
    profile_note_imbalance(e, KERNEL_spread, t->work.imbalance);
}

/* From e->columns to the samples. Those of the host go through e->results, once the last plane is in. */
static volute_status interpolate(opencl_engine *e, const opencl_trajectory *t, chunk c, sample_rows samples)
{
    size_t bytes = (size_t)c.coils * t->base.count * sizeof(cfloat);
    samples.first += c.coil;
    if (samples.is_on_host)
        queue_reserve(e, &e->results, bytes);
    sample_rows to = samples.is_on_host ? (sample_rows){e->results.memory, 0, false} : samples;
    LAUNCH(e, interpolate, linear(e, t->base.count, c.coils), grid_bytes(e, c) + bytes, POINTS(e, t, c),
           MEM(e->columns), MEM(to), INT(to.first));
    queue_flush(e);
    return c.plane + c.planes < t->base.depth || !samples.is_on_host
               ? VOLUTE_OK
               : queue_read(e, e->results.memory, 0,
                            (cfloat *)samples.memory + (size_t)samples.first * t->base.count, bytes);
}

/* Returns the chunk's coils on the device. Those of the host go up with their first plane. */
static sample_rows send_samples(opencl_engine *e, const device_trajectory *t, chunk c, sample_rows samples)
{
    samples.first += c.coil;
    if (samples.is_on_host && c.plane == 0)
        queue_store(e, &e->samples, (const cfloat *)samples.memory + (size_t)samples.first * t->count,
                    (size_t)c.coils * t->count * sizeof(cfloat));
    return samples.is_on_host ? (sample_rows){e->samples.memory, 0, false} : samples;
}

static int first_layer(batch images, int member, chunk c)
{
    return (member * images.depth + c.plane) * images.coils + c.coil;
}

volute_status opencl_adjoint(engine *base, device_trajectory *path, bool exact, sample_rows samples,
                             batch images, int member)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    image_shape s = base->shape;
    if (!exact)
        TRY(ensure_sorted(e, t));
    for (chunk c = {0}; next_chunk(e, images.depth, images.coils, &c);) {
        int layers = c.planes * c.coils, first = first_layer(images, member, c);
        if (!exact)
            opencl_prepare_layers(e, layers);
        sample_rows sent = send_samples(e, path, c, samples);
        if (exact) {
            opencl_exact_adjoint(e, t, images, first, layers, c.plane, c.coils, sent);
            continue;
        }
        spread(e, t, c, sent);
        opencl_spectrum_to_rows(e, 2, layers, s.ny / 2);
        LAUNCH(e, crop_and_correct, tiled(e, s.nx, s.ny, layers), layer_bytes(e, 2 * layers), MEM(e->rows),
               MEM(images), MEM(e->correction), INT(first), INT(s.nx), INT(s.ny), INT(2 * s.mx));
    }
    return queue_status(e);
}

volute_status opencl_forward(engine *base, device_trajectory *path, batch images, int member,
                             sample_rows samples)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    image_shape s = base->shape;
    TRY(ensure_sorted(e, t));
    for (chunk c = {0}; next_chunk(e, images.depth, images.coils, &c);) {
        int layers = c.planes * c.coils;
        opencl_prepare_layers(e, layers);
        LAUNCH(e, correct_and_pad, tiled(e, 2 * s.mx, s.ny, layers),
               layer_bytes(e, layers) + rows_bytes(e, 2, layers), MEM(e->rows), MEM(images),
               MEM(e->correction), INT(first_layer(images, member, c)), INT(s.nx), INT(s.ny), INT(2 * s.mx));
        opencl_rows_to_spectrum(e, 2, layers, s.ny / 2);
        TRY(interpolate(e, t, c, samples));
    }
    return queue_status(e);
}

volute_status opencl_sum_neighbours(engine *base, device_trajectory *path, cfloat *values)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    TRY(ensure_sorted(e, t));
    queue_store(e, &e->samples, values, path->count * sizeof *values);
    for (chunk c = {0}; next_chunk(e, path->depth, 1, &c);) {
        queue_reserve(e, &e->columns, grid_bytes(e, c));
        spread(e, t, c, (sample_rows){e->samples.memory, 0, false});
        TRY(interpolate(e, t, c, rows_on_host(values)));
    }
    return queue_status(e);
}
