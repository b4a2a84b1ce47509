#include "cli/heap.h"

#include "core/platform/platform.h"

enum { LARGEST_BLOCK = 32 << 20, RESERVE = 256 << 20 };

void prepare_heap(void)
{
    platform_reserve_heap(LARGEST_BLOCK, RESERVE);
}
