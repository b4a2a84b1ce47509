/* Solves frames by the method "huber": alone, as a batch or as a movie. Each takes the frames through their
 * stages, and leaves the images and the result in them. All may be called again after a device has failed. */
#ifndef VOLUTE_RECON_PLAN_SOLVING_H
#define VOLUTE_RECON_PLAN_SOLVING_H

#include "recon/plan/stages.h"

/* `start` is the user's image, or NULL. */
volute_status solve_frame(pipeline *r, staged_frame *f, const volute_options *options, const cfloat *start);

/* Up to MAX_PROBLEMS frames share each launch and each read, as far as they are alike. Every frame stays a
 * problem of its own, and gets the image that it would get alone. The calibration must be kept. */
volute_status solve_batch(pipeline *r, staged_frame *frames, size_t count, const volute_options *options);

/* The frames of a movie are one problem, with a penalty on their differences in time. It has the maps and the
 * field of the last frame. The calibration must be kept, and have been measured. */
typedef struct {
    staged_frame *const *frames;
    size_t count;
    bool is_cyclic;
    shared_array anchor; /* a fixed solution that comes before the first frame, or none */
    bool warm;           /* each frame starts from its image, or else from that of the one before */
    int limit;           /* on iterations, or 0 for the options' */
    double deadline;     /* as solve_job has it */
    size_t overlap;      /* so many of the first frames fade from the images that they have to the new ones */
} movie_job;

volute_status solve_movie(pipeline *r, const movie_job *job, const volute_options *options);

/* Tunes the calibration on those frames. */
volute_status tune_movie(pipeline *r, const movie_job *job, const volute_options *options);

#endif
