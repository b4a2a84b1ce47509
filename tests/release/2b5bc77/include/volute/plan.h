/* A plan holds what one trajectory and one image size need, and reconstructs any number of data sets:
 * create it once, then load and solve. One thread at a time may use a plan; two plans may run at once.
 *
 * An image is f[y][x], x fastest. A sample at (kx, ky), in cycles per pixel, is modelled as
 *     1/sqrt(nx ny) sum f[y][x] exp(-2 pi i (kx (x - nx/2) + ky (y - ny/2))),   the halves rounded down. */
#ifndef VOLUTE_PLAN_H
#define VOLUTE_PLAN_H

#include <volute/context.h>
#include <volute/scan.h>

typedef struct volute_plan volute_plan;

/* `size` is {nx, ny} and `dimensions` must be 2. Copies `k`: `count` pairs (kx, ky) within [-0.5, 0.5], with
 * 1% of slack. On failure *plan is NULL. */
VOLUTE_API volute_status volute_plan_create(volute_plan **plan, volute_context *context, int dimensions,
                                            const size_t *size, const float *k, size_t count,
                                            const volute_options *options);
VOLUTE_API void volute_plan_destroy(volute_plan *plan);

/* Swaps the trajectory and keeps the buffers. Loaded samples are forgotten. */
VOLUTE_API volute_status volute_plan_set_trajectory(volute_plan *plan, const float *k, size_t count);

/* Copies a density weight for each sample, for the method "gridding", until the trajectory changes. Their
 * overall size does not matter. NULL goes back to Pipe-Menon's. */
VOLUTE_API volute_status volute_plan_set_weights(volute_plan *plan, const float *weights);

/* Both copy, and forget loaded samples. NULL takes back what was set.
 * maps[coil][ny][nx] are coil sensitivities. Without them, a solve with several coils finds its own.
 * covariance[i][j] is the mean of n_i conj(n_j) over a noise scan. It is used for prewhitening. */
VOLUTE_API volute_status volute_plan_set_maps(volute_plan *plan, const volute_complex *maps, size_t coils);
VOLUTE_API volute_status volute_plan_set_noise(volute_plan *plan, const volute_complex *covariance,
                                               size_t coils);

/* Puts off-resonance and decay into the model: each pixel's term gains the factor exp(-(r2star + 2 pi i
 * hertz) t). The samples are arms of `readout` each, and sample i of an arm is taken at first_seconds + i
 * dwell_seconds. Copies the maps, [ny][nx] in Hz and 1/s; either may be NULL, and both take the field out
 * again. */
VOLUTE_API volute_status volute_plan_set_field(volute_plan *plan, const float *hertz, const float *r2star,
                                               size_t readout, double first_seconds, double dwell_seconds);

/* Copies samples[coil][count]. */
VOLUTE_API volute_status volute_plan_load(volute_plan *plan, const volute_complex *samples, size_t coils);

/* All of the above for one frame of a scan. Creates *plan if it is NULL or does not fit, and keeps G if the
 * trajectory is the same. Destroy *plan after a failure too. */
VOLUTE_API volute_status volute_plan_load_scan(volute_plan **plan, volute_context *context,
                                               const volute_scan *scan, size_t frame,
                                               const volute_options *options);

/* Each load calibrates anew: scale, automatic hyperparameters, coil compression and phase reference. After
 * this call, later loads keep the calibration of `from`, which may be `plan` itself, as frames of one series
 * should. NULL goes back to calibrating. */
VOLUTE_API volute_status volute_plan_keep_calibration(volute_plan *plan, const volute_plan *from);

/* A plan's calibration on its own. It is small, and outlives the plan. */
typedef struct volute_calibration volute_calibration;

/* Overwrites *saved, or creates it if it is NULL. Destroy it after a failure too; that accepts NULL. */
VOLUTE_API volute_status volute_calibration_save(volute_calibration **saved, const volute_plan *plan);
VOLUTE_API void volute_calibration_destroy(volute_calibration *saved);

/* As volute_plan_load_scan(). Unless `saved` is NULL, this load and later ones keep that calibration. */
VOLUTE_API volute_status volute_plan_load_scan_calibrated(volute_plan **plan, volute_context *context,
                                                          const volute_scan *scan, size_t frame,
                                                          const volute_options *options,
                                                          const volute_calibration *saved);

/* Writes the image of the loaded samples, in their units. Begins at the image `start`, which may be `image`
 * itself, or at zero if it is NULL. Solving again with other options recomputes neither D nor G.
 * With the option "coil-images", both have a plane for each coil. On failure or cancellation `image` is
 * untouched. */
VOLUTE_API volute_status volute_plan_solve(volute_plan *plan, const volute_options *options,
                                           const volute_complex *start, volute_complex *image);

/* Writes the maps[coil][ny][nx] that the latest solve combined the coils with. */
VOLUTE_API volute_status volute_plan_maps(const volute_plan *plan, volute_complex *maps);

typedef struct {
    int iteration, limit; /* done so far, and the upper bound */
    /* J, in scaled units. Early in a solve from zero that has a tolerance, its penalties are stronger. */
    double criterion;
    double change;     /* the last step's length over the image's */
    const char *stage; /* "image", or before it "coil images" and "tuning" */
} volute_progress;

/* Called after each iteration. Returning false ends the solve with VOLUTE_CANCELLED. */
typedef bool volute_progress_fn(void *user, const volute_progress *progress);
VOLUTE_API void volute_plan_set_progress(volute_plan *plan, volute_progress_fn *progress, void *user);

typedef struct {
    const volute_device_info *device; /* where it ran in the end */
    const char *transform;            /* "exact" or "nufft" */
    int threads;
    double lambda1, alpha1, lambda0, alpha0, scale; /* as used */
    int iterations;
    bool converged;          /* the stopping rule was met */
    const double *criterion; /* after each iteration, as in volute_progress */
    /* Time spent since the solve before, or since the plan was created. */
    double plan_seconds, psf_seconds, adjoint_seconds, scale_seconds, maps_seconds, solve_seconds;
    size_t coils, virtual_coils;
    double compression_loss; /* the share of the signal's energy */
    bool whitened;
    double tolerance; /* as used */
    double
        noise; /* a sample's standard deviation, from the noise scan or the data; NaN if it was not needed */
    double tune_seconds;
    int segments;       /* of the field; 0 with none */
    double field_error; /* the largest in their approximation of its factor */
} volute_result;

/* About the latest solve. Valid until the plan's next call. */
VOLUTE_API const volute_result *volute_plan_result(const volute_plan *plan);

typedef struct {
    const char
        *name; /* a kernel's, or "clfft", "fill", "read", "write" or "allocate". Reads and writes block. */
    size_t calls, bytes;
    double seconds; /* on the device; 0 unless the context has the option "profile" */
} volute_profile_entry;

/* What the plan has asked of its OpenCL device so far. NULL past the last entry, and on the native CPU path.
 * Valid until the plan's next call. */
VOLUTE_API const volute_profile_entry *volute_plan_profile(volute_plan *plan, size_t index);

/* The operators alone, for one coil. `forward` always goes by NUFFT. `psf` writes G[2 ny - 1][2 nx - 1] of
 * the trajectory alone, with lag 0 in the middle. */
VOLUTE_API volute_status volute_plan_forward(volute_plan *plan, const volute_complex *image,
                                             volute_complex *samples);
VOLUTE_API volute_status volute_plan_adjoint(volute_plan *plan, const volute_complex *samples,
                                             volute_complex *image);
VOLUTE_API volute_status volute_plan_psf(volute_plan *plan, volute_complex *psf);

/* From images[coil][ny][nx] at two echo times, writes a field map[ny][nx] in Hz, with the sign that
 * volute_plan_set_field() takes. It is smoothed where there is little signal, and is not unwrapped: offsets
 * must lie within 1 / (2 spacing_seconds). */
VOLUTE_API volute_status volute_estimate_field_map(int dimensions, const size_t *size, size_t coils,
                                                   const volute_complex *first, const volute_complex *second,
                                                   double spacing_seconds, float *hertz);

#endif
