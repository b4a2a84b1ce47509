/* A plan holds what one trajectory and one image size need, and reconstructs any number of data sets:
 * create it once, then load and solve. One thread at a time may use a plan; two plans may run at once.
 *
 * An image is f[y][x], x fastest. A sample at (kx, ky), in cycles per pixel, is modelled as
 *     1/sqrt(nx ny) sum f[y][x] exp(-2 pi i (kx (x - nx/2) + ky (y - ny/2))),   the halves rounded down.
 *
 * A volume is f[z][y][x], and its model gains kz (z - nz/2) and the factor 1/sqrt(nz). Wherever an image is
 * said to be [ny][nx], a volume is [nz][ny][nx].
 *
 * That model is the operator H. A solve minimises the criterion J: the squared distance of Hf from the
 * samples s, plus the penalties. It works from two arrays: D = H^H s, which is made once for each data set,
 * and the point spread function G, which is made once for each trajectory. */
#ifndef VOLUTE_PLAN_H
#define VOLUTE_PLAN_H

#include <volute/context.h>
#include <volute/scan.h>

typedef struct volute_plan volute_plan;

/* `size` is {nx, ny} if `dimensions` is 2, and {nx, ny, nz} if it is 3. Copies `k`: `count` points (kx, ky)
 * or (kx, ky, kz) within [-0.5, 0.5], with 6% of slack. It reads the options of VOLUTE_STAGE_PLAN, and these
 * others: "threads"; "method", "as-is" and "scale", to know what is worth doing ahead of a solve; and
 * "coil-images", which turns automatic coil compression off. On failure *plan is NULL. */
VOLUTE_API volute_status volute_plan_create(volute_plan **plan, volute_context *context, int dimensions,
                                            const size_t *size, const float *k, size_t count,
                                            const volute_options *options);
VOLUTE_API void volute_plan_destroy(volute_plan *plan);

/* Swaps the trajectory and keeps the buffers. Loaded samples are forgotten. */
VOLUTE_API volute_status volute_plan_set_trajectory(volute_plan *plan, const float *k, size_t count);

/* Says that the trajectory is arms of `readout` samples each, until it changes. Gradient delays are found and
 * applied only if this is known. */
VOLUTE_API volute_status volute_plan_set_readout(volute_plan *plan, size_t readout);

/* Gives a voxel's three sides, in any unit. A difference along z is weighed by the first over the last. NULL
 * goes back to cubes. */
VOLUTE_API volute_status volute_plan_set_voxel(volute_plan *plan, const double *voxel);

/* Copies a density weight for each sample, for the method "gridding", until the trajectory changes. Their
 * overall size does not matter. NULL goes back to Pipe-Menon's. */
VOLUTE_API volute_status volute_plan_set_weights(volute_plan *plan, const float *weights);

/* These two copy their array, and make the plan forget its loaded samples. NULL takes back what was set.
 * maps[coil][ny][nx] are coil sensitivities. Without them, a solve with several coils finds its own.
 * covariance[i][j] is the mean of n_i conj(n_j) over a noise scan. It is used for prewhitening. */
VOLUTE_API volute_status volute_plan_set_maps(volute_plan *plan, const volute_complex *maps, size_t coils);
VOLUTE_API volute_status volute_plan_set_noise(volute_plan *plan, const volute_complex *covariance,
                                               size_t coils);

/* Puts off-resonance and decay into the model: each pixel's term gains the factor exp(-(r2star + 2 pi i
 * hertz) t). The samples are arms of `readout` each, and sample i of an arm is taken at first_seconds + i
 * dwell_seconds. Copies the maps, [ny][nx] in Hz and 1/s; either may be NULL, and both take the field out
 * again. NaN marks a pixel with no signal, and is filled in smoothly from the others. The times count even
 * then, for the options "field-map" = "auto" and "field-offset-hz". */
VOLUTE_API volute_status volute_plan_set_field(volute_plan *plan, const float *hertz, const float *r2star,
                                               size_t readout, double first_seconds, double dwell_seconds);

/* Copies samples[coil][count]. */
VOLUTE_API volute_status volute_plan_load(volute_plan *plan, const volute_complex *samples, size_t coils);

/* Gives a plan one frame of a scan, through all of the calls above. It creates *plan if it is NULL or does
 * not fit, and keeps G if the trajectory is the same. Destroy *plan after a failure too. */
VOLUTE_API volute_status volute_plan_load_scan(volute_plan **plan, volute_context *context,
                                               const volute_scan *scan, size_t frame,
                                               const volute_options *options);

/* Each load calibrates anew: repairs, scale, automatic hyperparameters, coil compression and
 * phase reference. After this call, later loads keep the calibration of `from`, which may be `plan` itself,
 * as frames of one series should. NULL goes back to calibrating. */
VOLUTE_API volute_status volute_plan_keep_calibration(volute_plan *plan, const volute_plan *from);

/* This is a plan's calibration on its own. It is small, and outlives the plan. */
typedef struct volute_calibration volute_calibration;

/* Overwrites *saved, or creates it if it is NULL. It also collects the maps that the plan has estimated for a
 * frame of a scan, if other frames are to share them (the option "share-maps"). Destroy it after a failure
 * too; that accepts NULL. */
VOLUTE_API volute_status volute_calibration_save(volute_calibration **saved, const volute_plan *plan);
VOLUTE_API void volute_calibration_destroy(volute_calibration *saved);

/* Does what volute_plan_load_scan() does. Unless `saved` is NULL, this load and later ones keep that
 * calibration. */
VOLUTE_API volute_status volute_plan_load_scan_calibrated(volute_plan **plan, volute_context *context,
                                                          const volute_scan *scan, size_t frame,
                                                          const volute_options *options,
                                                          const volute_calibration *saved);

/* Writes the image of the loaded samples, in their units. It begins at the image `start`, which may be
 * `image` itself, or at a start of its own if it is NULL. Unless the option "as-is" is set, it repairs what
 * it can of a flawed scan; see volute_plan_finding(). Solving again with other penalties recomputes neither D
 * nor G. With the option "coil-images", both have a plane for each coil. With the option "region", `image` is
 * still whole, but only that box is solved for: the rest is that of `start`, or else rough. On failure or
 * cancellation `image` is untouched. */
VOLUTE_API volute_status volute_plan_solve(volute_plan *plan, const volute_options *options,
                                           const volute_complex *start, volute_complex *image);

/* Writes the maps[coil][ny][nx] that the latest solve combined the coils with. */
VOLUTE_API volute_status volute_plan_maps(const volute_plan *plan, volute_complex *maps);

/* Writes the off-resonance hertz[ny][nx] that the latest solve corrected: the given map as it was used, or
 * the one that was found, plus "field-offset-hz". With no field it writes zeros. A field that was found on a
 * scan of unknown dwell time cannot be stated in Hz, and is refused. */
VOLUTE_API volute_status volute_plan_field(const volute_plan *plan, float *hertz);

/* Writes the trajectory that the latest solve used, laid out as the one that was given and in cycles per
 * pixel. It includes any response of the gradients and any delay, whether given or found. */
VOLUTE_API volute_status volute_plan_trajectory(const volute_plan *plan, float *k);

typedef struct {
    int iteration, limit; /* done so far, and the upper bound */
    /* J, in scaled units. Early in a solve from zero that has a tolerance, its penalties are stronger. */
    double criterion;
    double change;     /* the last step's length over the image's */
    const char *stage; /* "image", or before it "coil maps", "repairs", "tuning" and "outside" */
    /* These are guesses from how fast the steps shrink, at the iterations that this solve will have taken in
     * all and at the time until then. They are NaN until there is one. */
    double expected, seconds_left;
} volute_progress;

/* The plan calls this after each iteration. Returning false ends the solve with VOLUTE_CANCELLED. */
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
    /* This is a sample's standard deviation, from the noise scan or the data; NaN for gridding. */
    double noise;
    double tune_seconds;
    int segments;       /* of the field; 0 with none */
    double field_error; /* the largest in their approximation of its factor */
    /* These are the size of s - Hf over that of the noise, and over that of the samples; NaN for gridding. */
    double residual, residual_share;
    double repair_seconds; /* spent on finding and judging repairs */
    size_t samples;        /* of one coil */
    /* For a frame that was solved together with others, these are the penalty in time and the number of
     * frames in the solve, which the iterations, the criterion and the residual describe too. Else they are
     * NaN and 1. */
    double lambda_t, alpha_t;
    size_t frames_together;
    const char *fft; /* "clfft" or "fused" on OpenCL, else NULL */
    size_t batch;    /* frames that shared the launches of this solve, though each was a problem of its own */
} volute_result;

/* Describes the latest solve. The result is valid until the plan's next call. */
VOLUTE_API const volute_result *volute_plan_result(const volute_plan *plan);

/* Lists the findings of the latest solve, and returns NULL past the last. They are not logged, so show them
 * to the user. Each is valid until the plan's next solve. */
VOLUTE_API const volute_finding *volute_plan_finding(const volute_plan *plan, size_t index);

/* Writes residual[coil][count] = s - Hf for the image that the method "huber" has just made, and 0 for a
 * sample that was left out. */
VOLUTE_API volute_status volute_plan_residual(const volute_plan *plan, volute_complex *residual);

typedef struct {
    /* The name is a kernel's, or "clfft", "fill", "copy", "read", "write" or "allocate". Reads block. */
    const char *name;
    size_t calls, bytes;
    double seconds; /* on the device; 0 unless the context has the option "profile" */
    /* These are the bytes read and written in the device's own memory, as worked out from the buffers. */
    size_t traffic_bytes;
    /* For the latest launch of "spread", this is the load of its busiest work-item over the mean. Else it is
     * 0. */
    double imbalance;
} volute_profile_entry;

/* Lists what the plan has asked of its OpenCL device so far. It returns NULL past the last entry, and on the
 * native CPU path. Valid until the plan's next call. */
VOLUTE_API const volute_profile_entry *volute_plan_profile(volute_plan *plan, size_t index);

/* Does the same for all plans and series that a context has had, but gives only calls and bytes. The entry is
 * valid until this thread's next call. */
VOLUTE_API const volute_profile_entry *volute_context_profile(volute_context *context, size_t index);

/* These are the sums of what all plans and series of a context have asked of its OpenCL device. */
typedef struct {
    size_t commands; /* launches, fills, copies, reads and writes */
    size_t waits;    /* of the host for the device */
    size_t bytes_up, bytes_down;
    size_t traffic_bytes;    /* as in volute_profile_entry */
    double wait_cpu_seconds; /* the processor time that the waiting threads spent, since some drivers spin */
} volute_device_counts;

/* It returns NULL on the native CPU path. The counts are valid until this thread's next call. */
VOLUTE_API const volute_device_counts *volute_context_counts(volute_context *context);

/* These apply H and its adjoint on their own, for one coil. `forward` always goes by NUFFT. `psf` writes G[2
 * ny - 1][2 nx - 1] of the trajectory alone, with lag 0 in the middle, and for a volume 2 nz - 1 such planes.
 */
VOLUTE_API volute_status volute_plan_forward(volute_plan *plan, const volute_complex *image,
                                             volute_complex *samples);
VOLUTE_API volute_status volute_plan_adjoint(volute_plan *plan, const volute_complex *samples,
                                             volute_complex *image);
VOLUTE_API volute_status volute_plan_psf(volute_plan *plan, volute_complex *psf);

/* From images[coil][ny][nx] at two echo times, writes a field map[ny][nx] in Hz, with the sign that
 * volute_plan_set_field() takes. It is smoothed where there is little signal, and unwrapped. The object's
 * mean offset must lie within 1 / (2 spacing_seconds). */
VOLUTE_API volute_status volute_estimate_field_map(int dimensions, const size_t *size, size_t coils,
                                                   const volute_complex *first, const volute_complex *second,
                                                   double spacing_seconds, float *hertz);

#endif
