#include "core/memory.h"

#include <math.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#include "core/contention.h"
#include "core/numbers.h"
#include "core/platform/platform.h"

size_t physical_memory_bytes(void)
{
    long pages = sysconf(_SC_PHYS_PAGES), page = sysconf(_SC_PAGESIZE);
    static atomic_size_t known;
    if (!known)
        known = (size_t)fmin(pages > 0 && page > 0 ? (double)pages * (double)page : 1e18,
                             platform_memory_limit());
    return known;
}

static void *out_of_memory(size_t count, size_t size)
{
    set_error("out of memory: %.0f MB are needed in one piece", (double)count * (double)size / 1e6);
    return NULL;
}

/* Linux grants more than it has, and kills the process later. */
static bool could_fit(size_t count, size_t size, size_t *bytes)
{
    return !__builtin_mul_overflow(count, size, bytes) &&
           (*bytes < 1U << 28 || *bytes < physical_memory_bytes());
}

void *allocate_by_team(size_t count, size_t size, int threads)
{
    enum { PIECE = 1 << 18, LEAST_SHARED = 1 << 20 };
    size_t bytes = 0;
    void *memory = NULL;
    if (!could_fit(count, size, &bytes) || posix_memalign(&memory, ALIGNMENT, bytes ? bytes : 1) != 0)
        return out_of_memory(count, size);
    if (threads < 2 || bytes < LEAST_SHARED)
        return memset(memory, 0, bytes);
#pragma omp parallel for num_threads(usable_threads(threads)) schedule(static)
    for (size_t first = 0; first < bytes; first += PIECE)
        memset((char *)memory + first, 0, MIN(PIECE, bytes - first));
    return memory;
}

void *allocate(size_t count, size_t size)
{
    return allocate_by_team(count, size, 1);
}

volute_status grow(void *array, size_t *capacity, size_t needed, size_t size)
{
    if (needed <= *capacity)
        return VOLUTE_OK;
    size_t count = needed > 2 * *capacity ? needed : 2 * *capacity, bytes = 0;
    void *memory = NULL;
    memcpy(&memory, array, sizeof memory);
    memory = could_fit(count, size, &bytes) ? realloc(memory, bytes) : NULL;
    if (!memory) {
        out_of_memory(count, size);
        return VOLUTE_ERROR_MEMORY;
    }
    memcpy(array, &memory, sizeof memory);
    *capacity = count;
    return VOLUTE_OK;
}

volute_status replace_copy(void *slot, const void *from, size_t count, size_t size)
{
    void *copy = NULL;
    if (from) {
        copy = allocate(count, size);
        if (!copy)
            return VOLUTE_ERROR_MEMORY;
        memcpy(copy, from, count * size);
    }
    release(slot);
    memcpy(slot, &copy, sizeof copy);
    return VOLUTE_OK;
}

void release(void *slot)
{
    void *memory = NULL;
    memcpy(&memory, slot, sizeof memory);
    free(memory);
    memset(slot, 0, sizeof memory);
}
