/* The one rule for what is stale.
 *
 * Every input has a stamp, which is new whenever its content is. Everything that is derived records the
 * stamps of what it was made from, and gets a stamp of its own. It is stale when one of those differs. So a
 * change of an input is the only event, and no module ever invalidates another's work:
 *
 *     if (!IS_STALE(&g->made, trajectory->version, field->version))
 *         return VOLUTE_OK;
 *     TRY(compute(g));
 *     return mark_made(&g->made);
 */
#ifndef CORE_DERIVED_H
#define CORE_DERIVED_H

#include <stdint.h>

#include "core/error.h"
#include "core/numbers.h"

/* The stamp 0 stands for something that is absent. */
typedef uint64_t stamp;

/* Returns a stamp that no thread has had before. */
stamp stamp_new(void);

/* A setting serves as its own stamp. All NaNs have the same one. */
stamp stamp_of(double setting);

/* Folds several stamps into one. */
stamp stamp_of_all(const stamp *parts, size_t count);
#define STAMP_OF_ALL(...) stamp_of_all((const stamp[]){__VA_ARGS__}, COUNT_OF(((const stamp[]){__VA_ARGS__})))

static inline stamp stamp_of_three(const double settings[3])
{
    return STAMP_OF_ALL(stamp_of(settings[0]), stamp_of(settings[1]), stamp_of(settings[2]));
}

enum { MAX_SOURCES = 12 };

typedef struct {
    stamp version; /* 0 until it has been made, and after a failure on the way */
    stamp sources[MAX_SOURCES];
} derived;

/* If *d was not made from `sources`, this notes them, unmakes it and returns true. */
bool derived_is_stale(derived *d, const stamp sources[MAX_SOURCES]);
#define IS_STALE(d, ...) derived_is_stale(d, (const stamp[MAX_SOURCES]){__VA_ARGS__})

/* It cannot fail, and returns a status only so that a function can end with it. */
static inline volute_status mark_made(derived *d)
{
    d->version = stamp_new();
    return VOLUTE_OK;
}

#endif
