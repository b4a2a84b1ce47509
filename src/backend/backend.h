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

#include <volute/plan.h>

#include "core/error.h"
#include "core/numbers.h"

/* An image is nz planes of nx by ny pixels. A plane's FFTs are mx by my, or twice that where they are padded.
 */
typedef struct {
    int nx, ny, nz, mx, my;
} image_shape;

/* Returns the pixels of one plane. */
static inline size_t pixels_of(image_shape shape)
{
    return (size_t)shape.nx * (size_t)shape.ny;
}

/* A batch is several complex images on the device, its members, each with one or more coils. One coil of one
 * plane is a layer. The order is [member][z][coil][y][x], and planes are counted through all members. */
typedef struct {
    void *memory;
    int members, coils;
} batch;

#define NO_BATCH ((batch){NULL, 0, 0})

static inline int planes_in(image_shape shape, batch images)
{
    return images.members * shape.nz;
}

static inline int layers_in(image_shape shape, batch images)
{
    return planes_in(shape, images) * images.coils;
}

/* These are `count` real transfer functions on a grid of padding * mx by padding * my; padding is 1 or 2.
 * Plane p takes number p % count, so one may serve all planes, or each plane may have its own. */
typedef struct {
    void *memory;
    int padding, count;
} spectra;

/* A trajectory as a device holds it. A back end's own struct begins with this one. */
typedef struct {
    const float *k; /* the host's pairs (kx, ky), which must stay valid */
    size_t count;
} device_trajectory;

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
} penalty;

/* The solver's vectors. */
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
    SUM_COUNT = 16
} sum_id;

typedef struct {
    double of[SUM_COUNT];
} member_sums;

enum { MODULATE_CONJUGATE = 1, MODULATE_ADD = 2 };

typedef struct backend backend;

/* An opened device, which threads share. A back end's own struct begins with this one. */
typedef struct {
    const backend *ops;
    volute_device_info info;
    bool profiles; /* set before any engine is created */
    char id[24], name[160], driver[160];
} device;

/* An engine holds the queue, FFT plans and scratch space for images of one shape. A back end's own struct
 * begins with this one. */
typedef struct {
    const backend *ops;
    image_shape shape;
    int threads; /* on the host; may be lowered from `most_threads` between operations */
    int most_threads;
} engine;

struct backend {
    void (*close)(device *dev);

    /* A failure may leave a partial engine in *created, for engine_destroy. */
    volute_status (*engine_create)(engine **created, device *dev, image_shape shape, int threads);
    void (*engine_destroy)(engine *e);
    volute_status (*finish)(engine *e);

    /* Both come zeroed. Creating a batch also prepares whatever filtering and reducing it takes. */
    volute_status (*batch_create)(engine *e, batch *created, int members, int coils);
    volute_status (*spectra_create)(engine *e, spectra *created, int padding, int count);
    void (*release)(engine *e, void *memory);

    /* On the host, a batch is packed in the order above, and a spectrum is [kx][ky]. */
    void (*upload)(engine *e, batch to, const cfloat *from);
    volute_status (*download)(engine *e, batch from, cfloat *to);
    void (*upload_spectrum)(engine *e, spectra to, int index, const float *from);

    /* Creates *t if it is NULL, and else reuses its memory. Destroying accepts NULL. */
    volute_status (*set_trajectory)(engine *e, device_trajectory **t, const float *k, size_t count);
    void (*trajectory_destroy)(engine *e, device_trajectory *t);

    /* The non-uniform transforms go between one plane of a batch and samples[coil][count] on the host. */
    bool (*prefers_exact)(const engine *e, size_t count);
    volute_status (*adjoint)(engine *e, device_trajectory *t, bool exact, const cfloat *samples, batch images,
                             int plane);
    volute_status (*forward)(engine *e, device_trajectory *t, batch images, int plane, cfloat *samples);
    /* Spreads one value for each sample onto the NUFFT's grid, and interpolates them back, in place. */
    volute_status (*sum_neighbours)(engine *e, device_trajectory *t, cfloat *values);

    /* out = crop(IFFT(h FFT(pad(in)))) for each layer, with FFTs that are not normalised. With `maps`, `in`
     * and `out` have one coil, and out is the sum over c of conj(maps[c]) filter(maps[c] in). Maps of one
     * member serve every member. `out` is not `in`. */
    void (*filter)(engine *e, spectra h, batch in, batch maps, batch out);

    /* Writes the reciprocals of the matrix's pivots, as Gaussian elimination from the first member on meets
     * them. With no coupling they are those of its diagonal. With some, `out` has a spectrum for each plane.
     * b has one for each plane of a member. */
    void (*reciprocal)(engine *e, spectra out, spectra a, spectra b, spectral_mix mix);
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

    /* f += t d, r += t Td */
    void (*advance)(engine *e, const iterate *x, float t);
    /* d = beta d - balance z */
    void (*new_direction)(engine *e, const iterate *x, float beta);
    /* balance = 1 / sqrt(offset + the sum of the stiffness over 3 x 3 pixels), with the plane's border
     * repeated. A pixel's stiffness is lambda times the Huber weight, added up over itself and its
     * differences to the right and downward. */
    void (*balance)(engine *e, const iterate *x, penalty p, float offset);
    /* g = balance (r + half the gradient of R(f)) */
    void (*gradient)(engine *e, const iterate *x, penalty p);
    void (*line)(engine *e, const iterate *x, penalty p, float t);
    void (*dot)(engine *e, batch a, batch b);
    /* Fetches what the latest reductions left for the first `members` members, in one read. */
    volute_status (*read_sums)(engine *e, int members, member_sums *sums);

    /* May be NULL. */
    const volute_profile_entry *(*profile)(engine *e, size_t index);
};

/* `simd` is the choice of the option of that name. */
volute_status cpu_open(device **opened, int simd);

enum { OPENCL_BEST_GPU = -1 };

/* `index` counts as opencl_list does. On failure *opened is NULL. */
volute_status opencl_open(device **opened, int index);
volute_status opencl_list(volute_device_fn *visit, void *user);

#endif
