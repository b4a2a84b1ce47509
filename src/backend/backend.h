/* The one table of operations through which the solver drives a device.
 *
 * Operations may only be queued. One that returns nothing keeps its failure in the engine and turns the later
 * ones into no-ops; the next one that returns a status reports it. Host memory is free again on return. */
#ifndef BACKEND_BACKEND_H
#define BACKEND_BACKEND_H

#include <volute/plan.h>

#include "core/error.h"
#include "core/numbers.h"

/* An image is nx by ny. FFTs are mx by my, or twice that where they are padded. */
typedef struct {
    int nx, ny, mx, my;
} image_shape;

static inline size_t pixels_of(image_shape shape)
{
    return (size_t)shape.nx * (size_t)shape.ny;
}

/* Complex images on the device, in a layout of the back end's choosing. */
typedef struct {
    void *memory;
    int planes;
} stack;

#define NO_STACK ((stack){NULL, 0})

/* A real transfer function on the grid of padding * mx by padding * my; padding is 1 or 2. */
typedef struct {
    void *memory;
    int padding;
} spectrum;

static inline size_t bins_of(image_shape shape, int padding)
{
    return (size_t)(padding * shape.mx) * (size_t)(padding * shape.my);
}

typedef struct {
    float lambda1, alpha1, lambda0, alpha0;
} penalty;

/* The solver's vectors. With several planes, the Huber function takes the norm across them. */
typedef struct {
    stack f;     /* the image */
    stack r;     /* Tf - D */
    stack g;     /* half the gradient of J, times the scale */
    stack z;     /* g, through the preconditioner's filter */
    stack d;     /* the direction */
    stack td;    /* Td */
    stack scale; /* one plane of real values, by which the preconditioner multiplies before and after its
                    filter */
} iterate;

/* What reductions leave behind. <a, b> is the real part of the inner product. */
typedef enum {
    /* by gradient() */
    SUM_PENALTY,      /* R(f) */
    SUM_EDGE_WEIGHT,  /* of the Huber weights of all differences */
    SUM_PIXEL_WEIGHT, /* of those of all pixels */
    SUM_F_F,
    SUM_G_Z, /* the new g with the old z */
    SUM_G_D, /* half the gradient, unscaled, with the old d */
    /* by dot() */
    SUM_DOT,
    SUM_UNUSED,
    /* by line(): half the slope of R(f + t d), and half the curvature of the parabola above it */
    SUM_SLOPE,
    SUM_CURVATURE,
    /* by line() too, whatever t is */
    SUM_R_D,
    SUM_D_TD,
    SUM_D_D,
    SUM_COUNT = 16
} sum_id;

enum { MODULATE_CONJUGATE = 1, MODULATE_ADD = 2 };

typedef struct backend backend;

/* An opened device, which threads share. A back end's own struct begins with this one. */
typedef struct {
    const backend *ops;
    volute_device_info info;
    bool profiles; /* set before any engine is created */
    char id[24], name[160], driver[160];
} device;

/* One plan's queue, FFT plans and scratch space. A back end's own struct begins with this one. */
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

    /* Both come zeroed. Creating a stack also prepares whatever filtering that many planes takes. */
    volute_status (*stack_create)(engine *e, stack *created, int planes);
    volute_status (*spectrum_create)(engine *e, spectrum *created, int padding);
    void (*release)(engine *e, void *memory);

    /* On the host, images are [plane][y][x] and spectra are [kx][ky]. */
    void (*upload)(engine *e, stack to, const cfloat *from);
    volute_status (*download)(engine *e, stack from, cfloat *to);
    void (*upload_spectrum)(engine *e, spectrum to, const float *from);

    /* The non-uniform transforms, with samples[plane][count] on the host. `k` must stay valid. */
    bool (*prefers_exact)(const engine *e, size_t count);
    volute_status (*set_trajectory)(engine *e, const float *k, size_t count);
    volute_status (*adjoint)(engine *e, bool exact, const cfloat *samples, stack image);
    volute_status (*forward)(engine *e, stack image, cfloat *samples);
    /* Spreads one value for each sample onto the NUFFT's grid, and interpolates them back, in place. */
    volute_status (*blur)(engine *e, cfloat *values);

    /* out = crop(IFFT(h FFT(pad(in)))) for each plane, with unscaled FFTs. With `maps`, `in` and `out` have
     * one plane, and out is the sum over c of conj(maps[c]) filter(maps[c] in). `out` is not `in`. */
    void (*filter)(engine *e, spectrum h, stack in, stack maps, stack out);

    /* out = 1 / (weights[0] a + weights[1] b + weights[2]) */
    void (*reciprocal)(engine *e, spectrum out, spectrum a, spectrum b, const float weights[3]);

    /* out = a x + b y. `out` may be x or y. */
    void (*combine)(engine *e, stack out, float a, stack x, float b, stack y);
    void (*clear)(engine *e, stack out);

    /* out = factor in, pixel by pixel. An input of one plane serves every plane, and an output of one plane
     * gets the sum over planes. `out` is neither input. */
    void (*modulate)(engine *e, stack out, stack factor, stack in, unsigned flags);

    /* f += t d, r += t Td */
    void (*advance)(engine *e, const iterate *x, float t);
    /* d = beta d - scale z */
    void (*turn)(engine *e, const iterate *x, float beta);
    /* scale = 1 / sqrt(offset + the sum of the stiffness over 3 x 3 pixels), with the image's border
     * repeated. A pixel's stiffness is lambda times the Huber weight, added up over itself and its
     * differences to the right and downward. */
    void (*rescale)(engine *e, const iterate *x, penalty p, float offset);
    /* g = scale (r + half the gradient of R(f)) */
    void (*gradient)(engine *e, const iterate *x, penalty p);
    void (*line)(engine *e, const iterate *x, penalty p, float t);
    void (*dot)(engine *e, stack a, stack b);
    volute_status (*read_sums)(engine *e, double sums[SUM_COUNT]);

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
