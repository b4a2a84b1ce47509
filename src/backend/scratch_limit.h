/* A device's limit on each buffer of its FFTs' scratch space. It is lowered when the device runs short of
 * memory, so that new engines take fewer layers at a time. Any thread may make these calls. */
#ifndef BACKEND_SCRATCH_LIMIT_H
#define BACKEND_SCRATCH_LIMIT_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* All zeros is no limit. */
typedef struct {
    atomic_size_t bytes;
    atomic_size_t largest; /* of the buffers within the limit that could have been smaller */
    _Atomic double lowered_at;
} scratch_limit;

/* Returns the limit, or `wanted` bytes if that is less. */
size_t scratch_allowed(const scratch_limit *limit, size_t wanted);

/* An engine calls this before it asks for a buffer of several layers. */
void scratch_note(scratch_limit *limit, size_t bytes);

/* Lowers the limit well below the largest buffer, unless every buffer has had a single layer. */
void scratch_lower(scratch_limit *limit);

/* The first lifts the limit. The second does so if it is old, since other programs give memory back. */
void scratch_lift(scratch_limit *limit);
void scratch_lift_if_old(scratch_limit *limit);

#endif
