/* The one table of operations through which everything above it drives a device.
 *
 * The symbols are those of docs/method.md. The criterion J is a data term plus the penalty R, and the data
 * term's gradient at the image f is 2 (Tf - D).
 *
 * An operation may only be queued. One that returns nothing keeps its failure in the engine and makes the
 * later ones do nothing; the next one that returns a status reports it. Host memory is free again on return.
 */
#ifndef BACKEND_BACKEND_H
#define BACKEND_BACKEND_H

#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <volute/plan.h>

#include "backend/scratch_limit.h"
#include "core/error.h"
#include "core/numbers.h"

/* An image is nz planes of nx by ny pixels. A plane's FFTs are mx by my, or twice that where they are padded.
 * Along z they have nz points, or 2 mz where they are padded. */
typedef struct {
    int nx, ny, nz, mx, my, mz;
} image_shape;

/* An FFT along z for this many planes fits any device's local memory. */
enum { MAX_DEPTH = VOLUTE_MAX_DEPTH };

static inline int axes_of(image_shape shape)
{
    return shape.nz > 1 ? 3 : 2;
}

/* Returns the pixels of one plane. */
static inline size_t pixels_of(image_shape shape)
{
    return (size_t)shape.nx * (size_t)shape.ny;
}

static inline size_t voxels_of(image_shape shape)
{
    return pixels_of(shape) * (size_t)shape.nz;
}

/* A batch is several complex images on the device, its members, each with one or more coils. One coil of one
 * plane is a layer. The order is [member][z][coil][y][x], and planes are counted through all members. */
typedef struct {
    void *memory;
    int members, coils;
    int depth; /* the planes of a member: nz, or the length of a transform along z */
} batch;

#define NO_BATCH ((batch){NULL, 0, 0, 0})

static inline int planes_in(batch images)
{
    return images.members * images.depth;
}

static inline int layers_in(batch images)
{
    return planes_in(images) * images.coils;
}

/* These are `count` real transfer functions on a grid of padding * mx by padding * my; padding is 1 or 2.
 * Plane p takes number (first + p) % count, so one may serve all planes, or each plane may have its own. */
typedef struct {
    void *memory;
    int padding, count, first;
} spectra;

/* A trajectory as a device holds it. A back end's own struct begins with this one.
 *
 * The NUFFT of a volume leaves out the FFT along z, and so works on `depth` planes of constant kz. In a stack
 * there are nz of them and each sample lies in one. Else there are 2 mz, and a sample is spread over several.
 */
typedef struct {
    const float *k; /* the host's points (kx, ky) or (kx, ky, kz), which must stay valid */
    size_t count;
    int dimensions, depth;
    bool is_stack;
} device_trajectory;

/* Writes the nz factors that go with the FFT along z, to make the NUFFT of a volume whole. */
void depth_gains(const device_trajectory *t, int nz, cfloat *gains);

static inline size_t bins_of(image_shape shape, int padding)
{
    return (size_t)(padding * shape.mx) * (size_t)(padding * shape.my);
}

/* One term of the penalty: lambda times the sum of Huber's function with the threshold alpha. */
typedef struct {
    float lambda, alpha;
} huber_term;

/* The terms of R. With several coils, Huber's function takes the norm across them. */
typedef struct {
    huber_term edges;  /* on the differences between neighbours in a plane */
    huber_term pixels; /* on the pixels themselves */
    huber_term depth;  /* on the differences between neighbouring planes of a member */
    huber_term time;   /* on the differences between each member and the one before it */
    bool closed;       /* the last member comes before the first */
} huber_terms;

/* A batch's members are one problem, or up to this many that have nothing to do with one another. */
enum { MAX_PROBLEMS = 16 };

/* The solver's vectors. An operation on them takes an array of each setting, with an entry for each problem.
 */
typedef struct {
    batch f;  /* the image */
    batch r;  /* Tf - D */
    batch g;  /* half the gradient of J, times the balance */
    batch z;  /* g, through the preconditioner's filter */
    batch d;  /* the direction */
    batch td; /* Td */
    batch
        balance;  /* one coil of real factors, which the preconditioner applies before and after its filter */
    batch anchor; /* a fixed image of one member that comes before the first in time, or NO_BATCH */
    int problems; /* 1, or the number of members */
} iterate;

/* This describes the matrix that a preconditioner inverts at each frequency. Its diagonal is data a +
 * edges b + pixels, where a and b are spectra. `time` times the Laplacian of a chain couples the members. */
typedef struct {
    float data, edges, pixels, time;
    bool anchored; /* the chain's first member is tied to a fixed one */
} spectral_mix;

/* What reductions leave behind for each member. <a, b> is the real part of the inner product. */
typedef enum {
    /* by gradient() */
    SUM_PENALTY,      /* R(f) */
    SUM_EDGE_WEIGHT,  /* of the Huber weights of all differences in space */
    SUM_PIXEL_WEIGHT, /* of those of all pixels */
    SUM_F_F,
    SUM_G_Z,         /* the new g with the old z */
    SUM_G_D,         /* half the gradient, without the balance, with the old d */
    SUM_TIME_WEIGHT, /* of the Huber weights of all differences in time */
    /* by dot() */
    SUM_DOT,
    /* by line(): half the slope of R(f + t d), and half the curvature of the parabola above it */
    SUM_SLOPE,
    SUM_CURVATURE,
    /* by line() too, whatever t is */
    SUM_R_D,
    SUM_D_TD,
    SUM_D_D,
    /* by new_direction() */
    SUM_BETA,
    /* by newton(), for the first member only: <r, z> of the latest even step, the latest odd one and the
     * first one, and <p, q> */
    SUM_EVEN_POWER = 0,
    SUM_ODD_POWER,
    SUM_FIRST_POWER,
    SUM_NEWTON_CURVATURE,
    SUM_COUNT = 16
} sum_id;

typedef struct {
    double of[SUM_COUNT];
} member_sums;

/* The unknowns of the coil maps' inversion: one coil for each member, and one member with all coils. */
typedef struct {
    batch images, maps;
} images_and_maps;

/* This is the linear system of one Gauss-Newton step of that inversion, in the middle of conjugate gradients.
 * Their preconditioner smooths the maps and leaves the images alone, so z is (r.images, q.maps). */
typedef struct {
    images_and_maps x, next; /* where the model is linearised, and where the step has got to */
    images_and_maps r, p, q;
    batch rough_next, rough_p;   /* what the preconditioner would turn into the maps of `next` and of p */
    batch coil_images, filtered; /* the model's derivative applied to p, and T applied to that */
    float gain, damping;         /* of T, and of the unknowns */
    float reduction;             /* steps have no length once <r, z> has fallen to this share of the first */
    int step;
} newton_system;

/* The passes of one step. The device works out beta and t from the sums, so the host need not wait. */
typedef enum {
    NEWTON_POWER,     /* sums <r, z> */
    NEWTON_DIRECTION, /* p = z + beta p, and the coil images from it */
    NEWTON_CURVATURE, /* q = the damped normal operator applied to p, from `filtered`; sums <p, q> */
    NEWTON_ADVANCE    /* next += t p, r -= t q */
} newton_pass;

/* A window on G's lags in a plane. It is smooth, and is known at a few points along each axis. */
enum { WINDOW_POINTS = 32, WINDOW_LAGS = 2 * WINDOW_POINTS };

typedef struct {
    cfloat at[WINDOW_LAGS][WINDOW_LAGS]; /* negative lags wrap around */
    float points_per_pixel[2];
    uint64_t version; /* a stamp */
} lag_window;

/* These are smooth images on a coarse grid, values[z][y][x][coil]. The grid's pixels are `pitch` fine ones
 * wide. */
typedef struct {
    const cfloat *values;
    int nx, ny, nz, coils;
    double pitch, pitch_z;
    double offset[3]; /* of the fine image's centre from the grid's, in coarse pixels */
    bool are_maps;    /* and so get the norm 1 across the coils at each fine pixel */
} coarse_images;

/* Writes plane z of fine[coil][nz][ny][nx] by a spline. */
volute_status enlarge_plane(const coarse_images *from, image_shape shape, int z, int threads, cfloat *fine);

/* One coil of one member of a batch. */
typedef struct {
    batch of;
    int member, coil;
} volume;

/* An FFT along z that is not normalised, between an image and the planes of its spectrum. */
typedef struct {
    volume image, spectrum;
    volume map;          /* multiplies the image, or its conjugate does on the way back; may be all zeros */
    const cfloat *gains; /* one on the host for each of the image's planes, which multiplies it; or NULL */
    int origin;          /* the plane of the image that lies at the FFT's first point */
    bool adds;           /* to what the result held */
    int more_coils;      /* the pass also takes this many coils after the first, if there is no map */
} depth_pass;

enum { MODULATE_CONJUGATE = 1, MODULATE_ADD = 2 };

/* These are rows of as many complex values as a trajectory has samples, from row `first` on. */
typedef struct {
    void *memory;
    int first;
    bool is_on_host;
} sample_rows;

static inline sample_rows rows_on_host(const cfloat *values)
{
    return (sample_rows){(void *)values, 0, true};
}

/* This multiplies sample l of each row by factors[l / stride % period], where the factors are one row of
 * `period`. */
typedef struct {
    sample_rows out, in,
        factors; /* on the device, but `in` may be on a host that is the device; `out` may be `in` */
    int rows;
    size_t count, period, stride; /* the product of the last two divides the count */
    unsigned flags;               /* as modulate() takes them */
} sample_pass;

/* This goes between one member of `images` and its terms. The member's coils are those of each of `unknowns`
 * unknowns in turn. Term j is unknown j % unknowns, times member j / unknowns of the factors. */
typedef struct {
    batch images, factors; /* the factors may be NO_BATCH, for all 1 */
    batch terms;           /* has a member for each term from `first` on */
    int member, unknowns, first;
    bool adds; /* the way back adds to what the member held */
} term_pass;

/* This is a matrix of transfer functions, which mixes the members of a batch. A Hermitian one stores the
 * entries of its lower triangle row by row. A column is the adjoint of the row with the same spectra. Each
 * entry has a spectrum for each plane of a member, and then as many for its imaginary part if it has one. */
typedef enum { MATRIX_HERMITIAN, MATRIX_ROW, MATRIX_COLUMN } matrix_form;
typedef struct {
    spectra h;
    matrix_form form;
    bool is_complex;
} kernel_matrix;

static inline int hermitian_entry(int row, int column)
{
    return row * (row + 1) / 2 + column;
}

typedef struct backend backend;

/* An opened device, which threads share. A back end's own struct begins with this one. */
typedef struct {
    const backend *ops;
    volute_device_info info;
    size_t max_allocation; /* in bytes */
    bool profiles;         /* set before any engine is created */
    /* This counts the failures after which the device has another way to do the same work. A new engine takes
     * that way. */
    atomic_int setbacks;
    scratch_limit scratch;
    atomic_size_t waits, wait_cpu_nanoseconds; /* of all engines, as volute_device_counts has them */
    bool retests;                              /* it runs even those self-tests that it has passed before */
    char id[24], name[160], driver[160];
    char limits[400]; /* for a bug report */
} device;

static inline bool is_native(const device *dev)
{
    return strcmp(dev->info.kind, "native") == 0;
}

/* An engine holds the queue, FFT plans and scratch space for images of one shape. A back end's own struct
 * begins with this one. */
typedef struct {
    const backend *ops;
    image_shape shape;
    int threads; /* on the host; may be lowered from `most_threads` between operations */
    int most_threads;
    bool is_host;    /* the device's memory is the host's */
    const char *fft; /* the OpenCL convolution that it has come to use, or NULL */
} engine;

struct backend {
    void (*close)(device *dev);

    /* A failure may leave a partial engine in *created, for engine_destroy. */
    volute_status (*engine_create)(engine **created, device *dev, image_shape shape, int threads);
    void (*engine_destroy)(engine *e);
    volute_status (*finish)(engine *e);

    /* Both come zeroed. */
    volute_status (*batch_create)(engine *e, batch *created, int members, int coils, int depth);
    volute_status (*spectra_create)(engine *e, spectra *created, int padding, int count);
    void (*release)(engine *e, void *memory);

    /* On the host, a batch is packed in the order above, and a spectrum is [kx][ky]. */
    void (*upload)(engine *e, batch to, const cfloat *from);
    volute_status (*download)(engine *e, batch from, cfloat *to);
    void (*upload_spectrum)(engine *e, spectra to, int index, const float *from);
    volute_status (*download_spectrum)(engine *e, spectra from, int index, float *to);
    /* Does what enlarge_plane() does, for a member that is one plane. */
    volute_status (*enlarge)(engine *e, batch to, int member, const coarse_images *from);

    /* Creates *t if it is NULL, and else reuses its memory. Destroying accepts NULL. */
    volute_status (*set_trajectory)(engine *e, device_trajectory **t, device_trajectory to);
    void (*trajectory_destroy)(engine *e, device_trajectory *t);

    /* The non-uniform transforms go between one member of a batch and a row of samples for each coil. The
     * batch has the trajectory's depth, except that the exact adjoint gives the image itself. */
    bool (*prefers_exact)(engine *e, size_t count);
    volute_status (*adjoint)(engine *e, device_trajectory *t, bool exact, sample_rows samples, batch images,
                             int member);
    volute_status (*forward)(engine *e, device_trajectory *t, batch images, int member, sample_rows samples);
    /* These keep samples on the device, where release() frees them. The counts are of values. */
    volute_status (*samples_create)(engine *e, sample_rows *created, size_t count);
    void (*upload_samples)(engine *e, sample_rows to, const cfloat *from, size_t count);
    volute_status (*download_samples)(engine *e, sample_rows from, cfloat *to, size_t count);
    void (*weigh_samples)(engine *e, const sample_pass *pass);
    /* Writes G's lags v >= 0, from which G[-v][-u] = conj G[v][u] gives the rest. They are two coils: u from
     * 1 - nx to 0, and u from 0 to nx - 1. Each is the adjoint of a phase ramp times `factors`, which may be
     * NULL. The image's middle plane gets the lag `middle_lag` along z. */
    volute_status (*point_spread)(engine *e, device_trajectory *t, bool exact, const float *factors,
                                  int middle_lag, batch lags);
    /* From each plane of such lags, writes a spectrum, from number `index` on. With no window it is G's at
     * padding 2, divided by the number of bins as filter() needs it. With one, it is the eigenvalues of the
     * circulant that G makes under the window, at padding 1, and none is negative. */
    volute_status (*spectrum_of)(engine *e, spectra out, int index, batch lags, const lag_window *window);
    /* Spreads one value for each sample onto the NUFFT's grid, and interpolates them back, in place. */
    volute_status (*sum_neighbours)(engine *e, device_trajectory *t, cfloat *values);

    /* out = crop(IFFT(h FFT(pad(in)))) for each layer, with FFTs that are not normalised. With `maps`, `in`
     * and `out` have one coil, and out is the sum over c of conj(maps[c]) filter(maps[c] in). Maps of one
     * member serve every member. `out` may be `in` if there are no maps. */
    void (*filter)(engine *e, spectra h, batch in, batch maps, batch out);

    /* Does the same, where member i of `out` is the sum over j of member j of `in` under entry (i, j). Maps
     * have one member. `out` may share the memory of `in` if there are no maps. */
    volute_status (*filter_matrix)(engine *e, kernel_matrix matrix, batch in, batch maps, batch out);
    /* Goes from the image to the spectrum if `sign` is negative, and else back. */
    void (*along_z)(engine *e, const depth_pass *pass, int sign);

    /* Writes the reciprocals of the matrix's pivots, as Gaussian elimination from the first member on meets
     * them. With no coupling they are those of its diagonal. With some, `out` has a spectrum for each plane.
     * b has one for each plane of a member. Several problems have no coupling. */
    void (*reciprocal)(engine *e, spectra out, spectra a, spectra b, const spectral_mix *mix, int problems);
    /* Does what filter() does at padding 1, but solves the coupled system at each frequency. */
    volute_status (*filter_chain)(engine *e, spectra pivots, float coupling, batch in, batch out);

    /* out = a x + b y. `out` may be x or y. */
    void (*combine)(engine *e, batch out, float a, batch x, float b, batch y);
    void (*clear)(engine *e, batch out);
    /* Both have the same coils. */
    void (*copy_member)(engine *e, batch to, int to_member, batch from, int from_member);

    /* out = factor in, pixel by pixel. An input of one coil serves every coil, and an output of one coil gets
     * the sum over the coils. The same holds for members. `out` is neither input. */
    void (*modulate)(engine *e, batch out, batch factor, batch in, unsigned flags);

    /* Makes the terms of a member if `sign` is negative, and else applies the adjoint of that. */
    void (*split_terms)(engine *e, const term_pass *pass, int sign);

    /* f += t d, r += t Td */
    void (*advance)(engine *e, const iterate *x, const float *t);
    /* d = beta d - balance z, with the beta of polak_ribiere(), from the sums that gradient() and dot() left
     * and the <g, z> of the iteration before. */
    void (*new_direction)(engine *e, const iterate *x, const float *g_z_before);
    /* balance = 1 / sqrt(offset + the sum of the stiffness over 3 x 3 pixels), with the plane's border
     * repeated. A pixel's stiffness is lambda times the Huber weight, added up over itself and its
     * differences to the right and downward. */
    void (*balance)(engine *e, const iterate *x, const huber_terms *p, const float *offset);
    /* g = balance (r + half the gradient of R(f)) */
    void (*gradient)(engine *e, const iterate *x, const huber_terms *p);
    void (*line)(engine *e, const iterate *x, const huber_terms *p, const float *t);
    void (*dot)(engine *e, batch a, batch b);
    void (*newton)(engine *e, const newton_system *system, newton_pass pass);
    /* Fetches what the latest reductions left for the first `members` members, in one read. */
    volute_status (*read_sums)(engine *e, int members, member_sums *sums);

    /* May be NULL. */
    const volute_profile_entry *(*profile)(engine *e, size_t index);
    const volute_profile_entry *(*device_profile)(device *dev, size_t index);
};

/* `simd` is the choice of the option of that name. */
volute_status cpu_open(device **opened, int simd);

/* `index` counts as opencl_list does, and `fft` is the choice of the option of that name. On failure *opened
 * is NULL. */
volute_status opencl_open(device **opened, int index, int fft);

enum { MAX_DEVICES = 64 };

/* Writes the indices of the GPUs, the fastest first, and after them of the other devices if `also_others`. It
 * fails if there is none. */
volute_status opencl_rank(int order[MAX_DEVICES], size_t *count, bool also_others);
volute_status opencl_list(volute_device_fn *visit, void *user);

#endif
