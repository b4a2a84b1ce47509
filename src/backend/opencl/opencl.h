/* What the files of the OpenCL back end share. */
#ifndef BACKEND_OPENCL_OPENCL_H
#define BACKEND_OPENCL_OPENCL_H

#include "backend/nufft_layout.h"
#include "backend/opencl/api.h"
#include "core/memory.h"

/* clang-format off */
#define KERNELS(X) \
    X(combine) X(advance) X(reciprocal) X(modulate) X(inner_product) X(total) X(huber_gradient) X(huber_line) \
    X(stiffness) X(balance_from_stiffness) X(new_direction) X(sweep_chain) \
    X(pad_rows) X(crop_rows) X(crop_and_combine) X(rows_to_columns) X(columns_to_rows) X(apply_spectrum) \
    X(evaluate_taps) X(spread) X(interpolate) X(crop_and_correct) X(correct_and_pad) X(phasors) X(outer_products)
/* clang-format on */

#define KERNEL_ID(name) KERNEL_##name,
typedef enum { KERNELS(KERNEL_ID) KERNEL_COUNT } kernel_id;
extern const char *const kernel_names[KERNEL_COUNT];

typedef struct {
    device base;
    cl_device_id id;
    cl_context context;
    cl_program program;
    size_t group, tile; /* the program's GROUP and TILE */
    size_t max_allocation;
    bool holds_clfft;
} opencl_device;

enum {
    PROFILE_CLFFT = KERNEL_COUNT,
    PROFILE_FILL,
    PROFILE_COPY,
    PROFILE_READ,
    PROFILE_WRITE,
    PROFILE_ALLOCATE,
    PROFILE_COUNT
};

typedef struct {
    cl_event event;
    int entry;
} pending_event;

typedef struct fft_plan fft_plan;

/* A buffer that is replaced when it has to grow. */
typedef struct {
    cl_mem memory;
    size_t bytes;
} workspace;

typedef struct {
    engine base;
    opencl_device *device;
    cl_command_queue queue;
    cl_kernel kernels[KERNEL_COUNT];
    failure failed;

    volute_profile_entry profile[PROFILE_COUNT];
    pending_event pending[256];
    size_t pending_count;

    /* A reduction gives each plane `groups` work-groups, whose items take `each` pixels. */
    int groups, each;
    workspace gradient_sums, dot_sums, line_sums, totals;

    /* The convolution's and the NUFFT's scratch space, for up to `chunk` layers at a time. Rows begin and end
     * in the one and spectra lie in the other; on the way between, the FFTs use both. */
    int chunk;
    workspace rows, columns;
    workspace chain; /* the spectra of every layer, for a solve along time */
    fft_plan *fft_plans;

    workspace samples, along_x, along_y, polynomials, correction;
} opencl_engine;

/* The exact transform needs k on the device, and the NUFFT the sorted points. Each is sent on first use. */
typedef struct {
    device_trajectory base;
    bool has_k, has_points;
    workspace k, points, starts, taps;
} opencl_trajectory;

static inline opencl_engine *opencl_of(engine *e)
{
    return (opencl_engine *)e;
}

extern const backend opencl_backend;

/* program.c */
volute_status opencl_build(opencl_device *dev);

/* profile.c. Noting a command gives the place for its event, or NULL. `entry` may be a kernel_id. */
cl_event *profile_note(opencl_engine *e, int entry, size_t bytes);
void profile_collect(opencl_engine *e);

/* queue.c. These keep a failure in the engine, and do nothing after one. */
bool queue_check(opencl_engine *e, cl_int code, const char *action);
volute_status queue_status(const opencl_engine *e);
cl_mem queue_buffer(opencl_engine *e, size_t bytes);
void queue_reserve(opencl_engine *e, workspace *space, size_t bytes);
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

void queue_launch(opencl_engine *e, kernel_id id, launch_range range, const argument *arguments,
                  size_t count);

#define ARGUMENT(type, value) ((argument){sizeof(type), &(type){value}})
#define MEM(buffer) ARGUMENT(cl_mem, (cl_mem)(buffer).memory)
#define INT(value) ARGUMENT(cl_int, (cl_int)(value))
#define LONG(value) ARGUMENT(cl_ulong, value)
#define REAL(value) ARGUMENT(cl_float, (cl_float)(value))
#define LAUNCH(e, name, range, ...)                                                                          \
    queue_launch(e, KERNEL_##name, range, (argument[]){__VA_ARGS__}, COUNT_OF(((argument[]){__VA_ARGS__})))

/* clfft.c: `lines` contiguous, unscaled transforms of `length` points. Preparing overwrites rows and columns.
 */
volute_status clfft_acquire(void);
void clfft_release(void);
void clfft_prepare(opencl_engine *e, int length, int lines);
void clfft_run(opencl_engine *e, int length, int lines, int sign, cl_mem from, cl_mem to);
void clfft_destroy_plans(opencl_engine *e);

/* filter.c */
void opencl_prepare_layers(opencl_engine *e, int layers);

/* From `rows`, which may be e->rows, to the 2D spectrum in e->columns, and back. Row `centre` is the origin.
 */
void opencl_rows_to_spectrum(opencl_engine *e, cl_mem rows, int padding, int layers, int centre);
void opencl_spectrum_to_rows(opencl_engine *e, cl_mem rows, int padding, int layers, int centre);

/* exact.c: from e->samples to `layers` layers of `image`, which begin at `first`. */
void opencl_exact_adjoint(opencl_engine *e, opencl_trajectory *t, batch image, int first, int layers);

#define DECLARE_OPENCL(name) __typeof__(*((backend *)0)->name) opencl_##name
DECLARE_OPENCL(filter);
DECLARE_OPENCL(filter_chain);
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
DECLARE_OPENCL(read_sums);
DECLARE_OPENCL(close);
DECLARE_OPENCL(profile);

#endif
