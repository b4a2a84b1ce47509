/* Solves the frames of several plans in one batch, so that they share each launch and each read. Every frame
 * stays a problem of its own, and gets the image that it would get alone. */
#ifndef VOLUTE_RECON_PLAN_BATCH_H
#define VOLUTE_RECON_PLAN_BATCH_H

#include "recon/plan/plan.h"

/* Does what volute_plan_solve() does from zero, for each of up to MAX_PROBLEMS plans of one context. The
 * first plan keeps the batch's memory, and its result has the batch's times. */
volute_status plans_solve(volute_plan *const *plans, size_t count, const volute_options *options,
                          cfloat *const *images);

/* Returns how many frames like this one are worth a batch on that context, and fit this share of its memory.
 */
size_t batch_size_for(const volute_context *context, const volute_scan_info *frame,
                      const volute_options *options, double share);

#endif
