/* Arrays that never change once their maker has filled them. Any number of structs and threads can therefore
 * hold one without a copy, and the last to release it frees it. */
#ifndef VOLUTE_CORE_SHARED_H
#define VOLUTE_CORE_SHARED_H

#include "core/derived.h"
#include "core/memory.h"

/* All zeros is no array. */
typedef struct {
    union {
        void *memory;
        float *reals;
        double *doubles;
        cfloat *values;
        uint32_t *indices;
    };
    stamp version;
} shared_array;

#define NO_ARRAY ((shared_array){{NULL}, 0})

/* Each function that takes a slot releases what the slot held, unless it fails. */

/* Makes an array of zeros. */
volute_status shared_create(shared_array *slot, size_t count, size_t size);

/* Makes an array with these contents, or none if `from` is NULL. One that has them already stays. */
volute_status shared_copy(shared_array *slot, const void *from, size_t count, size_t size);

/* Makes the slot a further holder of `array`. */
void shared_assign(shared_array *slot, shared_array array);

/* Does the same only if the two have equal contents, so that caches see them as one. */
void shared_merge(shared_array *slot, shared_array array);

/* Counts a further holder, for a struct that was copied as a whole. */
void shared_hold(shared_array *slot);
void shared_release(shared_array *slot);

size_t shared_bytes(shared_array array);
bool shared_equal(shared_array a, shared_array b);

#define SCOPED_ARRAY(name) SCOPED_BY(shared_release) shared_array name = NO_ARRAY

#endif
