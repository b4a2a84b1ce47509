/* Checked allocation. A failure sets the error text; everything is released with free(). */
#ifndef CORE_MEMORY_H
#define CORE_MEMORY_H

#include <stdlib.h>

#include "core/error.h"

enum { ALIGNMENT = 64 };

/* Zeroed, and aligned to ALIGNMENT. */
void *allocate(size_t count, size_t size);

/* Does the same with several threads, since the first touch of fresh pages is slow. */
void *allocate_by_team(size_t count, size_t size, int threads);

/* Grows *array, which came from here or is NULL, to hold at least `needed` elements. */
volute_status grow(void *array, size_t *capacity, size_t needed, size_t size);

/* Frees *slot, and puts a copy of `from` there; NULL if `from` is NULL. A failure changes nothing. */
volute_status replace_copy(void *slot, const void *from, size_t count, size_t size);

/* Returns what the machine has, or what this process may take of it if that is less. */
size_t physical_memory_bytes(void);

/* Frees *slot and sets it to NULL. */
void release(void *slot);

#define ALLOCATE(pointer, count)                                                                             \
    (((pointer) = allocate(count, sizeof *(pointer))) ? VOLUTE_OK : VOLUTE_ERROR_MEMORY)

/* Marks a local pointer that is freed when it goes out of scope. */
#define SCOPED __attribute__((cleanup(release)))
#define SCOPED_BY(function) __attribute__((cleanup(function)))

#endif
