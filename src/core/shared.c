#include "core/shared.h"

#include <stdatomic.h>
#include <string.h>

/* This lies just before an array's elements, and keeps their alignment. */
typedef struct {
    _Alignas(ALIGNMENT) atomic_size_t holders;
    size_t bytes;
} header;

static header *header_of(shared_array array)
{
    return (header *)array.memory - 1;
}

volute_status shared_create(shared_array *slot, size_t count, size_t size)
{
    header *made = allocate(count + divide_up(sizeof *made, size), size);
    if (!made)
        return VOLUTE_ERROR_MEMORY;
    made->holders = 1;
    made->bytes = count * size;
    shared_release(slot);
    *slot = (shared_array){{made + 1}, stamp_new()};
    return VOLUTE_OK;
}

volute_status shared_copy(shared_array *slot, const void *from, size_t count, size_t size)
{
    SCOPED_ARRAY(copy);
    if (from && slot->memory && shared_bytes(*slot) == count * size &&
        memcmp(slot->memory, from, count * size) == 0)
        return VOLUTE_OK;
    if (from) {
        TRY(shared_create(&copy, count, size));
        memcpy(copy.memory, from, count * size);
    }
    shared_assign(slot, copy);
    return VOLUTE_OK;
}

void shared_assign(shared_array *slot, shared_array array)
{
    shared_hold(&array);
    shared_release(slot);
    *slot = array;
}

void shared_merge(shared_array *slot, shared_array array)
{
    if (shared_equal(*slot, array))
        shared_assign(slot, array);
}

void shared_hold(shared_array *slot)
{
    if (slot->memory)
        header_of(*slot)->holders++;
}

void shared_release(shared_array *slot)
{
    if (slot->memory && --header_of(*slot)->holders == 0)
        free(header_of(*slot));
    *slot = NO_ARRAY;
}

size_t shared_bytes(shared_array array)
{
    return array.memory ? header_of(array)->bytes : 0;
}

bool shared_equal(shared_array a, shared_array b)
{
    return a.memory == b.memory || (a.memory && b.memory && shared_bytes(a) == shared_bytes(b) &&
                                    memcmp(a.memory, b.memory, shared_bytes(a)) == 0);
}
