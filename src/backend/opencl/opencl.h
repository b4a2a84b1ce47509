/* What the files of the OpenCL back end share. */
#ifndef BACKEND_OPENCL_OPENCL_H
#define BACKEND_OPENCL_OPENCL_H

#include <pthread.h>
#include <string.h>

#include "backend/opencl/api.h"
#include "backend/opencl/cache.h"
#include "backend/opencl/tiles.h"
#include "core/memory.h"

/* clang-format off */
#define KERNELS(X) \
    X(combine) X(advance) X(reciprocal) X(modulate) X(inner_product) X(total) X(huber_gradient) X(huber_line) \
    X(stiffness) X(balance_from_stiffness) X(new_direction) X(sweep_chain) \
    X(split_terms) X(weigh_samples) X(mix_spectra) \
    X(pad_rows) X(crop_rows) X(crop_and_combine) X(rows_to_columns) X(columns_to_rows) X(apply_spectrum) \
    X(rows_forward) X(rows_backward) X(convolve_columns) X(columns_forward) X(columns_backward) X(along_z) \
    X(spread) X(add_extra_pieces) X(interpolate) X(crop_and_correct) X(correct_and_pad) \
    X(phasors) X(outer_products) X(ramps) X(lags_to_rows) X(keep_real) X(enlarge_maps) \
    X(convolve_planes) X(newton_power) X(newton_direction) X(newton_curvature) X(newton_advance)
/* clang-format on */

#define KERNEL_ID(name) KERNEL_##name,
typedef enum { KERNELS(KERNEL_ID) KERNEL_COUNT } kernel_id;
extern const char *const kernel_names[KERNEL_COUNT];

enum {
    PROFILE_CLFFT = KERNEL_COUNT,
    PROFILE_FILL,
    PROFILE_COPY,
    PROFILE_READ,
    PROFILE_WRITE,
    PROFILE_ALLOCATE,
    PROFILE_COUNT
};

typedef struct fft_engine fft_engine;

enum { REMEMBERED_TIMINGS = 32 };

typedef struct {
    device base;
    cl_device_id id;
    cl_context context;
    cl_program program;
    size_t group, tile; /* the program's GROUP and TILE */
    size_t local_bytes; /* that a kernel may take as an argument */

    int fft;                             /* the choice of the option of that name */
    _Atomic(const fft_engine *) shunned; /* the first engine that failed, or NULL */
    pthread_mutex_t clfft_lock;          /* guards launches of clFFT's kernels, which plans share */
    bool holds_clfft;

    pthread_mutex_t timing_lock;
    timing_record timings[REMEMBERED_TIMINGS];
    size_t timing_count;

    atomic_size_t calls[PROFILE_COUNT], bytes[PROFILE_COUNT]; /* of all engines */
} opencl_device;

typedef struct {
    cl_event event;
    int entry;
} pending_event;

typedef struct fft_plan fft_plan;
typedef struct line_table line_table;

/* A buffer that is replaced when it has to grow. */
typedef struct {
    cl_mem memory;
    size_t bytes;
} workspace;

/* Eight numbers for each problem of a batch. */
typedef struct {
    workspace buffer;
    float sent[MAX_PROBLEMS][8];
    int problems;
} term_list;

typedef struct {
    engine base;
    opencl_device *device;
    cl_command_queue queue;
    cl_kernel kernels[KERNEL_COUNT];
    failure failed;

    volute_profile_entry profile[PROFILE_COUNT];
    pending_event pending[256];
    size_t pending_count;

    /* Copies of what writes still have to send. */
    void *staged[256];
    size_t staged_count, staged_bytes;

    /* A reduction gives each plane `groups` work-groups, whose items take `each` pixels. */
    int groups, each;
    workspace sums, totals;
    float *host_sums;
    size_t host_sums_capacity;

    /* The convolution's and the NUFFT's scratch space, for up to `chunk` layers at a time. Rows begin and end
     * in the one and spectra lie in the other; on the way between, the FFTs use both. */
    int chunk;
    workspace rows, columns;
    workspace chain; /* the spectra of every layer, for a solve along time or a matrix of kernels */
    const fft_engine *fft;
    bool is_verified;
    fft_plan *fft_plans;
    workspace clfft_spare;
    line_table *line_tables;

    workspace samples, results, spare_tiles, phasors[3], correction, depth_gains;
    term_list penalties, stiffnesses, mixes;
    workspace window;
    uint64_t window_version;
} opencl_engine;

/* Both transforms need k on the device, and the NUFFT its order too. Each is sent on first use. */
typedef struct {
    device_trajectory base;
    bool has_k, is_sorted;
    workspace k, sorted;
    tile_work work;
} opencl_trajectory;

/* These are the layers of one filter() from `first` on. They belong to `planes` planes of `coils` coils. */
typedef struct {
    spectra h;
    batch in, maps, out;
    int first, layers, planes, coils;
} filter_chunk;

/* This is one way to do 2D FFTs and convolutions. Like a launch, it keeps its failure in the engine. */
struct fft_engine {
    const char *name;
    bool (*fits)(const opencl_engine *e);
    /* Gets ready for that many layers at once, and says if that took a new plan. It overwrites rows and
     * columns. */
    bool (*prepare)(opencl_engine *e, int layers);
    /* From e->rows to the 2D spectrum in e->columns, and back. Row `centre` is the origin. */
    void (*rows_to_spectrum)(opencl_engine *e, int padding, int layers, int centre);
    void (*spectrum_to_rows)(opencl_engine *e, int padding, int layers, int centre);
    void (*filter)(opencl_engine *e, const filter_chunk *c);
};

extern const fft_engine clfft_engine, fused_engine;

/* These return the size of that many layers as images, as padded rows, and as spectra. */
static inline size_t layer_bytes(const opencl_engine *e, int layers)
{
    return (size_t)layers * pixels_of(e->base.shape) * sizeof(cfloat);
}

static inline size_t rows_bytes(const opencl_engine *e, int padding, int layers)
{
    return (size_t)layers * (size_t)e->base.shape.ny * (size_t)(padding * e->base.shape.mx) * sizeof(cfloat);
}

static inline size_t columns_bytes(const opencl_engine *e, int padding, int layers)
{
    return (size_t)layers * bins_of(e->base.shape, padding) * sizeof(cfloat);
}

static inline opencl_engine *opencl_of(engine *e)
{
    return (opencl_engine *)e;
}

/* Returns how many work-groups it takes to keep the device busy. */
static inline size_t busy_groups(const opencl_device *dev)
{
    return 8 * (size_t)MAX(dev->base.info.compute_units, 8);
}

extern const backend opencl_backend;

/* program.c */
volute_status opencl_build(opencl_device *dev);

/* profile.c. Noting a command gives the place for its event, or NULL. `entry` may be a kernel_id. */
cl_event *profile_note(opencl_engine *e, int entry, size_t bytes);
void profile_note_imbalance(opencl_engine *e, int entry, double imbalance);
void profile_collect(opencl_engine *e);

/* Every OpenCL call that blocks until the device has caught up goes through this, which gives its code. */
#define WAITING(e, call) (profile_begin_wait(), profile_end_wait(e, call))
void profile_begin_wait(void);
cl_int profile_end_wait(opencl_engine *e, cl_int code);

/* queue.c. These keep a failure in the engine, and do nothing after one. */
bool queue_check(opencl_engine *e, cl_int code, const char *action);
volute_status queue_status(const opencl_engine *e);
cl_mem queue_buffer(opencl_engine *e, size_t bytes);
void queue_reserve(opencl_engine *e, workspace *space, size_t bytes);
void workspace_free(workspace *space);
void queue_flush(opencl_engine *e);
/* Frees the copies of all writes. The queue must have been waited for. */
void queue_forget_writes(opencl_engine *e);
void queue_zero(opencl_engine *e, cl_mem to, size_t offset, size_t bytes);
void queue_copy(opencl_engine *e, cl_mem to, size_t to_offset, cl_mem from, size_t from_offset, size_t bytes);
void queue_write(opencl_engine *e, cl_mem to, size_t offset, const void *from, size_t bytes);
void queue_store(opencl_engine *e, workspace *space, const void *from, size_t bytes);
volute_status queue_read(opencl_engine *e, cl_mem from, size_t offset, void *to, size_t bytes);

typedef struct {
    size_t size;
    const void *value;
} argument;

typedef struct {
    size_t global[3], local[3];
} launch_range;

/* Both round up to whole work-groups. */
launch_range linear(const opencl_engine *e, size_t items, int layers);
launch_range tiled(const opencl_engine *e, int width, int height, int layers);

/* The range of a reduction over each plane of a batch. */
static inline launch_range reduction(const opencl_engine *e, batch images)
{
    return linear(e, (size_t)e->groups * e->device->group, planes_in(images));
}

/* `bytes` is the launch's traffic to the device's memory, with nothing read or written twice for one layer.
 */
void queue_launch(opencl_engine *e, kernel_id id, launch_range range, size_t bytes, const argument *arguments,
                  size_t count);

#define ARGUMENT(type, value) ((argument){sizeof(type), &(type){value}})
#define MEM(buffer) ARGUMENT(cl_mem, (cl_mem)(buffer).memory)
#define INT(value) ARGUMENT(cl_int, (cl_int)(value))
#define LONG(value) ARGUMENT(cl_ulong, value)
#define REAL(value) ARGUMENT(cl_float, (cl_float)(value))
#define VECTOR(type, ...) ((argument){sizeof(type), &(type){{__VA_ARGS__}}})
#define LOCAL(bytes) ((argument){bytes, NULL})
#define LAUNCH(e, name, range, bytes, ...)                                                                   \
    queue_launch(e, KERNEL_##name, range, bytes, (argument[]){__VA_ARGS__},                                  \
                 COUNT_OF(((argument[]){__VA_ARGS__})))

/* clfft.c: `lines` contiguous, unscaled transforms of `length` points. Preparing says if the plan is new, and
 * overwrites rows and columns. Naming the cache must come before any driver starts a thread. */
void clfft_name_cache(void);
void clfft_release(void);
bool clfft_prepare(opencl_engine *e, int length, int lines);
void clfft_run(opencl_engine *e, int length, int lines, int sign, cl_mem from, cl_mem to);
void clfft_destroy_plans(opencl_engine *e);

/* fused.c */
void fused_destroy_tables(opencl_engine *e);

/* timing.c */
void opencl_choose_engine(opencl_engine *e);
volute_status opencl_time_device(device *dev, double *seconds_per_pixel);

/* filter.c. Preparing takes at most e->chunk layers, and comes before anything is put into rows or columns.
 */
int opencl_plan_chunk(const device *dev, image_shape shape);
void opencl_take_engine(opencl_engine *e, const fft_engine *fft);
void opencl_prepare_layers(opencl_engine *e, int layers);
void opencl_rows_to_spectrum(opencl_engine *e, int padding, int layers, int centre);
void opencl_spectrum_to_rows(opencl_engine *e, int padding, int layers, int centre);

/* rows.c. These go between a chunk's images and e->rows, through the maps if there are any. */
void opencl_pad_rows(opencl_engine *e, const filter_chunk *c);
void opencl_crop_rows(opencl_engine *e, const filter_chunk *c);

static inline void opencl_send_k(opencl_engine *e, opencl_trajectory *t)
{
    if (!t->has_k)
        queue_store(e, &t->k, t->base.k, (size_t)t->base.dimensions * t->base.count * sizeof *t->base.k);
    t->has_k = true;
}

/* exact.c: from `coils` rows of samples on the device to `layers` layers of `images`. Those begin with
 * `first_layer`, which is in plane `z` of its member. */
void opencl_exact_adjoint(opencl_engine *e, opencl_trajectory *t, batch images, int first_layer, int layers,
                          int z, int coils, sample_rows samples);

#define DECLARE_OPENCL(name) __typeof__(*((backend *)0)->name) opencl_##name
DECLARE_OPENCL(filter);
DECLARE_OPENCL(filter_chain);
DECLARE_OPENCL(filter_matrix);
DECLARE_OPENCL(split_terms);
DECLARE_OPENCL(weigh_samples);
DECLARE_OPENCL(along_z);
DECLARE_OPENCL(prefers_exact);
DECLARE_OPENCL(point_spread);
DECLARE_OPENCL(spectrum_of);
DECLARE_OPENCL(enlarge);
DECLARE_OPENCL(device_profile);
DECLARE_OPENCL(adjoint);
DECLARE_OPENCL(forward);
DECLARE_OPENCL(sum_neighbours);
DECLARE_OPENCL(reciprocal);
DECLARE_OPENCL(combine);
DECLARE_OPENCL(modulate);
DECLARE_OPENCL(advance);
DECLARE_OPENCL(new_direction);
DECLARE_OPENCL(balance);
DECLARE_OPENCL(gradient);
DECLARE_OPENCL(line);
DECLARE_OPENCL(dot);
DECLARE_OPENCL(newton);
DECLARE_OPENCL(read_sums);
DECLARE_OPENCL(close);
DECLARE_OPENCL(profile);

#endif
