/* Launches of our own FFTs: the fused engine of kernels/fused.cl, and the pass along z of kernels/depth.cl.
 */
#include "backend/opencl/opencl.h"
#include "backend/radix_plan.h"

struct line_table {
    int length, stages;
    workspace table;
    line_table *next;
};

static volute_status fill_table(opencl_engine *e, line_table *t)
{
    size_t n = (size_t)t->length;
    SCOPED_BY(radix_plan_free) radix_plan plan = {0};
    SCOPED cfloat *values = NULL;
    TRY(radix_plan_create(&plan, t->length));
    TRY(ALLOCATE(values, 2 * n));
    for (size_t i = 0; i < n; i++) {
        values[i] = plan.roots[i];
        values[n + i].re = (float)plan.places[i];
    }
    for (; t->stages < plan.stages; t->stages++)
        values[n + (size_t)t->stages].im = (float)plan.radices[t->stages];
    queue_store(e, &t->table, values, 2 * n * sizeof *values);
    return VOLUTE_OK;
}

/* After a failure it returns a table that no launch will see. */
static const line_table *table_for(opencl_engine *e, int length)
{
    static const line_table none = {.length = 1};
    line_table *t = e->line_tables;
    while (t && t->length != length)
        t = t->next;
    if (t)
        return t;
    if (failure_keep(&e->failed, ALLOCATE(t, 1)))
        return &none;
    *t = (line_table){.length = length, .next = e->line_tables};
    e->line_tables = t;
    failure_keep(&e->failed, fill_table(e, t));
    return t;
}

void fused_destroy_tables(opencl_engine *e)
{
    for (line_table *t; (t = e->line_tables);) {
        e->line_tables = t->next;
        workspace_free(&t->table);
        free(t);
    }
}

/* Returns the most lines, a power of two, that have no more than `values` values and fit local memory. */
static int lines_at_once(const opencl_engine *e, int length, int values, int most)
{
    size_t room = MIN((size_t)values, e->device->local_bytes / sizeof(cfloat));
    int lines = 1;
    while (lines < most && 2 * (size_t)lines * (size_t)length <= room)
        lines *= 2;
    return lines;
}

/* Rows are read whole, so a few are enough. Columns need neighbours to make their reads as wide as the 32
 * bytes that a GPU fetches, and get them as far as local memory allows. Every length is a multiple of the
 * most lines. */
enum { ROW_VALUES = 1024, COLUMN_VALUES = 2048, LINES_IN_A_FETCH = 4, MOST_LINES = 8, SWIZZLE = 16 };

typedef struct {
    const line_table *t;
    int lines;
    launch_range range;
} line_launch;

static line_launch over(opencl_engine *e, int length, int values, int count, int layers)
{
    int lines = lines_at_once(e, length, values, MOST_LINES);
    return (line_launch){table_for(e, length), lines,
                         linear(e, divide_up((size_t)count, (size_t)lines) * e->device->group, layers)};
}

static line_launch over_rows(opencl_engine *e, int padding, int layers)
{
    return over(e, padding * e->base.shape.mx, ROW_VALUES, e->base.shape.ny, layers);
}

static line_launch over_columns(opencl_engine *e, int padding, int layers)
{
    int length = padding * e->base.shape.my;
    return over(e, length, MAX(COLUMN_VALUES, LINES_IN_A_FETCH * length), padding * e->base.shape.mx, layers);
}

#define LAUNCH_LINES(e, name, l, bytes, ...)                                                                 \
    LAUNCH(e, name, (l).range, bytes,                                                                        \
           LOCAL(round_up((size_t)((l).lines * (l).t->length), SWIZZLE) * sizeof(cfloat)), INT((l).lines),   \
           INT((l).t->length), MEM((l).t->table), INT((l).t->stages), __VA_ARGS__)

static bool fits(const opencl_engine *e)
{
    return 2 * (size_t)MAX(e->base.shape.mx, e->base.shape.my) * sizeof(cfloat) <= e->device->local_bytes;
}

static bool prepare(opencl_engine *e, int layers)
{
    (void)layers;
    if (!fits(e))
        failure_keep(&e->failed,
                     fail(VOLUTE_ERROR_DEVICE,
                          "the fused FFT takes images of up to %zu pixels a side on %s; use --fft clfft",
                          e->device->local_bytes / sizeof(cfloat) / 2, e->device->base.name));
    return false;
}

static void rows_to_spectrum(opencl_engine *e, int padding, int layers, int centre)
{
    int ny = e->base.shape.ny, px = padding * e->base.shape.mx;
    size_t bytes = rows_bytes(e, padding, layers);
    line_launch rows = over_rows(e, padding, layers), columns = over_columns(e, padding, layers);
    LAUNCH_LINES(e, rows_forward, rows, 2 * bytes, MEM(e->rows), MEM(e->rows), MEM(e->rows), INT(0), INT(1),
                 INT(0), INT(px), INT(ny));
    LAUNCH_LINES(e, columns_forward, columns, bytes + columns_bytes(e, padding, layers), MEM(e->rows),
                 MEM(e->columns), INT(ny), INT(px), INT(centre));
}

static void spectrum_to_rows(opencl_engine *e, int padding, int layers, int centre)
{
    int ny = e->base.shape.ny, px = padding * e->base.shape.mx;
    size_t bytes = rows_bytes(e, padding, layers);
    line_launch rows = over_rows(e, padding, layers), columns = over_columns(e, padding, layers);
    LAUNCH_LINES(e, columns_backward, columns, bytes + columns_bytes(e, padding, layers), MEM(e->rows),
                 MEM(e->columns), INT(ny), INT(px), INT(centre));
    LAUNCH_LINES(e, rows_backward, rows, 2 * bytes, MEM(e->rows), MEM(e->rows), MEM(e->rows), INT(0), INT(1),
                 INT(0), INT(layers), INT(px), INT(ny));
}

/* On the coarse grids of calibration a launch costs more than its work, so one does it all if a plane fits.
 */
static bool filter_small_planes(opencl_engine *e, const filter_chunk *c)
{
    enum { MOST_VALUES = 3072 };
    image_shape s = e->base.shape;
    int px = c->h.padding * s.mx, py = c->h.padding * s.my,
        strip = px % (2 * MOST_LINES) ? MOST_LINES : 2 * MOST_LINES;
    size_t values =
        round_up((size_t)px * (size_t)s.ny, SWIZZLE) + round_up((size_t)strip * (size_t)py, SWIZZLE);
    if (c->maps.memory || values > MIN(MOST_VALUES, e->device->local_bytes / sizeof(cfloat)))
        return false;
    const line_table *rows = table_for(e, px), *columns = table_for(e, py);
    LAUNCH(e, convolve_planes, linear(e, 1, c->layers),
           layer_bytes(e, 2 * c->layers) + columns_bytes(e, c->h.padding, c->layers) / 2,
           LOCAL(values * sizeof(cfloat)), INT(s.ny), INT(px), MEM(rows->table), INT(rows->stages),
           MEM(columns->table), INT(columns->stages), INT(py), INT(strip), MEM(c->in), MEM(c->out), INT(s.nx),
           MEM(c->h), INT(c->h.count), INT(c->h.first), INT(c->coils), INT(c->first));
    return true;
}

static void filter(opencl_engine *e, const filter_chunk *c)
{
    if (filter_small_planes(e, c))
        return;
    image_shape s = e->base.shape;
    int padding = c->h.padding, map_layers = layers_in(c->maps);
    batch maps = map_layers ? c->maps : c->in;
    size_t bytes = rows_bytes(e, padding, c->layers);
    line_launch rows = over_rows(e, padding, c->layers), columns = over_columns(e, padding, c->layers);
    LAUNCH_LINES(e, rows_forward, rows, bytes + layer_bytes(e, (map_layers ? 2 : 1) * c->layers),
                 MEM(e->rows), MEM(c->in), MEM(maps), INT(map_layers), INT(c->coils), INT(c->first),
                 INT(s.nx), INT(s.ny));
    LAUNCH_LINES(e, convolve_columns, columns, 2 * bytes + columns_bytes(e, padding, c->layers) / 2,
                 MEM(e->rows), INT(s.ny), INT(padding * s.mx), MEM(c->h), INT(c->h.count), INT(c->h.first),
                 INT(c->coils), INT(c->first));
    rows = over_rows(e, padding, map_layers ? c->planes : c->layers);
    LAUNCH_LINES(e, rows_backward, rows,
                 bytes + layer_bytes(e, map_layers ? 3 * c->layers - c->planes : c->layers), MEM(e->rows),
                 MEM(c->out), MEM(maps), INT(map_layers), INT(map_layers ? c->coils : 1), INT(c->first),
                 INT(c->layers), INT(s.nx), INT(s.ny));
}

const fft_engine fused_engine = {"fused", fits, prepare, rows_to_spectrum, spectrum_to_rows, filter};

/* As depth.cl's VOLUME takes it. */
#define VOLUME(v)                                                                                            \
    MEM((v).of), LONG((size_t)((v).member * (v).of.depth * (v).of.coils + (v).coil) * pixels),               \
        LONG((size_t)(v).of.coils *pixels)

void opencl_along_z(engine *base, const depth_pass *pass, int sign)
{
    enum {
        BACKWARD = 1,
        ADDS = 2,
        HAS_MAP = 4,
        HAS_GAINS = 8,
        DEPTH_VALUES = 4096,
        VALUES_IN_A_LAUNCH = 1 << 25
    };
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
    int nz = base->shape.nz, n = pass->spectrum.of.depth, coils = 1 + pass->more_coils;
    int lines = lines_at_once(e, 2 * n, DEPTH_VALUES, (int)MIN(e->device->group, 32));
    while (lines > LINES_IN_A_FETCH && pixels * (size_t)coils / (size_t)lines < busy_groups(e->device))
        lines /= 2;
    size_t at_once = round_up(VALUES_IN_A_LAUNCH / ((size_t)n * (size_t)coils), (size_t)lines);
    const line_table *t = table_for(e, n);
    bool has_map = pass->map.of.memory != NULL;
    volume map = has_map ? pass->map : pass->image;
    if (pass->gains)
        queue_store(e, &e->depth_gains, pass->gains, (size_t)nz * sizeof *pass->gains);
    for (size_t first = 0; first < pixels; first += at_once) {
        if (first)
            queue_flush(e);
        LAUNCH(
            e, along_z,
            linear(e, divide_up(MIN(at_once, pixels - first), (size_t)lines) * e->device->group, coils),
            first ? 0 : layer_bytes(e, coils * (n + nz * (1 + has_map) + pass->adds * (sign < 0 ? n : nz))),
            LOCAL(2 * (size_t)(lines * n) * sizeof(cfloat)), INT(lines), INT(n), MEM(t->table),
            VOLUME(pass->image), VOLUME(pass->spectrum), VOLUME(map),
            MEM(pass->gains ? e->depth_gains : t->table), INT(nz), INT(pass->origin), INT(pixels), INT(first),
            INT((sign > 0 ? BACKWARD : 0) | (pass->adds ? ADDS : 0) | (has_map ? HAS_MAP : 0) |
                (pass->gains ? HAS_GAINS : 0)));
    }
}
