/* Solves frames, each by itself, on threads of its own, and delivers them in order. */
#ifndef RECON_SERIES_WORKERS_H
#define RECON_SERIES_WORKERS_H

#include "recon/series/learner.h"

/* This is who gets the images. */
typedef struct {
    volute_frame_fn *call;
    void *user;
} recipient;

/* Shows a solved frame to the recipient through the plan. It fails with VOLUTE_CANCELLED if that declines. */
volute_status deliver_frame(recipient to, volute_plan *plan, staged_frame *f, const volute_options *options);

typedef struct worker_pool worker_pool;

/* With `frames` 1, the caller's thread does the work. `told` hears of all workers' iterations. */
volute_status workers_create(worker_pool **created, volute_context *const *contexts, size_t context_count,
                             size_t frames, const volute_options *options, recipient to, listener told);
void workers_destroy(worker_pool *pool);

/* Before the first frame, this leaves the work to the caller's thread, whatever the number of frames. */
void workers_take_turns(worker_pool *pool);

/* Takes the frame after waiting for room, and reports the failure of any earlier one. `shared` may be NULL,
 * and must else outlive the pool. With `has_more`, the frame may wait for later ones to fill its batch,
 * until workers_finish(). */
volute_status workers_add(worker_pool *pool, frame_data *data, const calibration *shared, bool has_more);
volute_status workers_finish(worker_pool *pool);

#endif
