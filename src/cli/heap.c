#include "cli/heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/numbers.h"

void prepare_heap(void)
{
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
    enum { LARGEST_BLOCK = 32 << 20, RESERVE = 256 << 20, HUGE_PAGE = 2 << 20 };
    /* In the end this block takes up the heap before its first huge page. It is never touched. */
    static char *volatile filler;
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, LARGEST_BLOCK);
    mallopt(M_TRIM_THRESHOLD, 2 * RESERVE);
    /* The next growth of the heap reserves addresses, which take no memory until they are used. */
    char *before = sbrk(0);
    mallopt(M_TOP_PAD, RESERVE);
    filler = malloc(HUGE_PAGE / 8);
    mallopt(M_TOP_PAD, 1 << 17);
    uintptr_t first = (uintptr_t)filler, start = round_up(first + HUGE_PAGE / 4, HUGE_PAGE),
              end = (uintptr_t)sbrk(0);
    if (!filler || end < (uintptr_t)before + RESERVE || start > end)
        return;
    madvise(before + (start - (uintptr_t)before), end - start, MADV_HUGEPAGE);
    free(filler);
    filler = malloc(start - first);
#endif
}
