/* The one rule for what is stale.
 *
 * A function that makes something worth keeping takes all of its inputs in one struct. The bytes of that very
 * struct are the key of what it made, so no input can be left out of the key:
 *
 *     if (!IS_STALE(&g->made, *inputs))
 *         return VOLUTE_OK;
 *     TRY(compute(g, inputs));
 *     return mark_made(&g->made);
 *
 * An array goes into such a struct as a shared_array, whose stamp stands for its content. */
#ifndef VOLUTE_CORE_DERIVED_H
#define VOLUTE_CORE_DERIVED_H

#include "core/error.h"
#include "core/hash.h"
#include "core/numbers.h"

/* A stamp is a number that stands for some content. The stamp 0 stands for something that is absent. */
typedef uint64_t stamp;

/* Returns a stamp that no thread has had before. */
stamp stamp_new(void);

#define STAMP_OF(value) hash_bytes(HASH_SEED, &(value), sizeof(value))

/* Padding would put arbitrary bytes into a key, so the compiler refuses it in structs between these two. */
#define BEGIN_KEYS _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic error \"-Wpadded\"")
#define END_KEYS _Pragma("GCC diagnostic pop")

/* This is a truth value as wide as the other fields of a key. */
typedef size_t key_flag;

typedef struct {
    stamp version; /* 0 until it has been made, and after a failure on the way */
    stamp key;
} derived;

/* If *d was not made under `key`, this notes the key, unmakes *d and returns true. */
bool derived_is_stale(derived *d, stamp key);

#define IS_STALE(d, inputs) derived_is_stale(d, STAMP_OF(inputs))

/* It cannot fail, and returns a status only so that a function can end with it. */
static inline volute_status mark_made(derived *d)
{
    d->version = stamp_new();
    return VOLUTE_OK;
}

#endif
