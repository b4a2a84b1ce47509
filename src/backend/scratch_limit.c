#include "backend/scratch_limit.h"

#include "core/numbers.h"

enum { LOWERING = 4, OLD_SECONDS = 60 };

size_t scratch_allowed(const scratch_limit *limit, size_t wanted)
{
    size_t bytes = limit->bytes;
    return bytes ? MIN(bytes, wanted) : wanted;
}

/* An engine from before the latest lowering does not count, or the limit could rise again. */
void scratch_note(scratch_limit *limit, size_t bytes)
{
    size_t seen = limit->largest;
    while (seen < bytes && scratch_allowed(limit, bytes) == bytes &&
           !atomic_compare_exchange_weak(&limit->largest, &seen, bytes)) {
    }
}

void scratch_lower(scratch_limit *limit)
{
    size_t largest = atomic_exchange(&limit->largest, 0);
    if (largest)
        limit->bytes = scratch_allowed(limit, divide_up(largest, LOWERING));
    limit->lowered_at = now_seconds();
}

void scratch_lift(scratch_limit *limit)
{
    limit->bytes = 0;
}

void scratch_lift_if_old(scratch_limit *limit)
{
    if (limit->bytes && now_seconds() - limit->lowered_at > OLD_SECONDS)
        scratch_lift(limit);
}
