/* A series solves many frames at full throughput. The caller's thread reads ahead while workers solve, and
 * hand out their images in order. Only a few frames are in memory at a time. All frames share one
 * calibration: the scale, the automatic hyperparameters, the coil compression and the phase reference. Frames
 * of one slice that differ in time, echo or set also share their estimated coil maps. These come from all
 * such frames that volute_series_run() is given, or else from those in the scan that is added first.
 *
 * With the option "temporal", frames that differ in time alone are a movie, and are solved together in the
 * order in which they come. That runs on the caller's thread and on the first context, within the calls that
 * add frames or finish. A window of each movie's frames is in memory. Unless volute_series_run() is used, the
 * calibration and the maps come from the first window. With the option "live", a frame is delivered as soon
 * as two more of its movie have been added. On an OpenCL device, volute_series_run() reads a movie's next
 * frames while another thread solves a window, and so `progress` may be called from that thread. */
#ifndef VOLUTE_SERIES_H
#define VOLUTE_SERIES_H

#include <volute/plan.h>

typedef struct volute_series volute_series;

typedef struct {
    size_t index; /* counts the frames added, or those of volute_series_run() */
    size_t size[3];
    size_t planes;               /* 1, or with the option "coil-images" the coils */
    const volute_complex *image; /* [planes][ny][nx] */
    const volute_plan *plan;     /* that made it, for volute_plan_result() and volute_plan_maps() */
} volute_frame;

/* This function gets each frame in turn, on any one thread at a time. Returning false cancels the series. */
typedef bool volute_frame_fn(void *user, const volute_frame *frame);

/* Spreads the frames over `context_count` devices, and over the cores. `frames` is how many to expect, or 0
 * if that is not known. A single frame is solved on the caller's thread. On failure *series is NULL. */
VOLUTE_API volute_status volute_series_create(volute_series **series, volute_context *const *contexts,
                                              size_t context_count, size_t frames,
                                              const volute_options *options, volute_frame_fn *deliver,
                                              void *user);

/* Abandons the frames that are not yet delivered. */
VOLUTE_API void volute_series_destroy(volute_series *series);

/* Call this before the first frame. `progress` hears of every frame's iterations, from several threads at
 * once. */
VOLUTE_API void volute_series_set_progress(volute_series *series, volute_progress_fn *progress, void *user);

/* Call this before the first frame if the frames come one at a time, as a scanner's do. Each is then solved
 * and delivered within the call that adds it, with all threads and on the first context. Movies are solved so
 * anyway. */
VOLUTE_API void volute_series_solve_in_turn(volute_series *series);

/* Takes the calibration from a typical frame. Without this call, the first frame that has any signal gives
 * it. */
VOLUTE_API volute_status volute_series_calibrate(volute_series *series, const volute_scan *scan,
                                                 size_t frame);

/* Copies a frame, after waiting for room. Reports the failure of any earlier frame. */
VOLUTE_API volute_status volute_series_add(volute_series *series, const volute_scan *scan, size_t frame);

/* With the option "live", later calls that add a frame cut their iterations short after about this long, to
 * keep up with a scanner. With 0, which is how a series begins, they never do. */
VOLUTE_API void volute_series_set_pace(volute_series *series, double seconds);

/* Waits until every frame is delivered. This ends every movie. */
VOLUTE_API volute_status volute_series_finish(volute_series *series);

/* This function says where frame `index` is: in *scan, which must last until the next call, as its frame
 * *frame. */
typedef volute_status volute_seek_fn(void *user, size_t index, const volute_scan **scan, size_t *frame);

/* Makes the three calls above, for frames that can be read in any order. The calibration comes from the
 * strongest of a few frames spread over the series. With the option "part", it delivers only those that
 * volute_series_part() names. */
VOLUTE_API volute_status volute_series_run(volute_series *series, size_t frames, volute_seek_fn *seek,
                                           void *user);

/* Says which of `frames` frames the option "part" leaves: *count of them from *first on. It fails if that is
 * none. */
VOLUTE_API volute_status volute_series_part(const volute_options *options, size_t frames, size_t *first,
                                            size_t *count);

/* From the images of two flow encodings, writes the velocity at each pixel, in the unit of `venc`. That is
 * the velocity at which the encoded image's phase leads the reference's by half a turn. Both must have been
 * made with the same maps, as two sets of a series are. Where their magnitude is below `threshold` times that
 * of their bright parts, the velocity is 0. */
VOLUTE_API volute_status volute_velocity(size_t pixels, const volute_complex *reference,
                                         const volute_complex *encoded, double venc, double threshold,
                                         float *velocity);

#endif
