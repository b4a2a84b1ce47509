/* Many frames at full throughput. The caller's thread reads ahead while workers solve, and hand out their
 * images in order. Only a few frames are in memory at a time. All frames share one calibration: the scale,
 * the automatic hyperparameters, the coil compression and the phase reference. */
#ifndef VOLUTE_SERIES_H
#define VOLUTE_SERIES_H

#include <volute/plan.h>

typedef struct volute_series volute_series;

typedef struct {
    size_t index; /* counts the frames added */
    size_t size[3];
    size_t planes;               /* 1, or with the option "coil-images" the coils */
    const volute_complex *image; /* [planes][ny][nx] */
    const volute_plan *plan;     /* that made it, for volute_plan_result() and volute_plan_maps() */
} volute_frame;

/* Gets each frame in turn, on any one thread at a time. Returning false cancels the series. */
typedef bool volute_frame_fn(void *user, const volute_frame *frame);

/* Spreads the frames over `context_count` devices, and over the cores. `frames` is how many to expect, or 0
 * if that is not known. A single frame is solved on the caller's thread. On failure *series is NULL. */
VOLUTE_API volute_status volute_series_create(volute_series **series, volute_context *const *contexts,
                                              size_t context_count, size_t frames,
                                              const volute_options *options, volute_frame_fn *deliver,
                                              void *user);

/* Abandons the frames that are not yet delivered. */
VOLUTE_API void volute_series_destroy(volute_series *series);

/* Before the first frame. It is called for every frame's iterations, from several threads at once. */
VOLUTE_API void volute_series_set_progress(volute_series *series, volute_progress_fn *progress, void *user);

/* Takes the calibration from a typical frame. Without this call, the first frame that has any signal gives
 * it. */
VOLUTE_API volute_status volute_series_calibrate(volute_series *series, const volute_scan *scan,
                                                 size_t frame);

/* Copies a frame, after waiting for room. Reports the failure of any earlier frame. */
VOLUTE_API volute_status volute_series_add(volute_series *series, const volute_scan *scan, size_t frame);

/* Waits until every frame is delivered. */
VOLUTE_API volute_status volute_series_finish(volute_series *series);

/* Says where frame `index` is: in *scan, which must last until the next call, as its frame *frame. */
typedef volute_status volute_seek_fn(void *user, size_t index, const volute_scan **scan, size_t *frame);

/* The three calls above, for frames that can be read in any order. The calibration comes from the strongest
 * of a few frames spread over the series. */
VOLUTE_API volute_status volute_series_run(volute_series *series, size_t frames, volute_seek_fn *seek,
                                           void *user);

#endif
