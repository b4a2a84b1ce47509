/* Takes each entry of a dictionary to its coefficients in an orthonormal basis[rank][steps]. */
#ifndef SCAN_QUANTITIES_COMPRESSION_H
#define SCAN_QUANTITIES_COMPRESSION_H

#include <volute/plan.h>

#include "core/numbers.h"

/* Writes compressed[entries][rank] for a dictionary (entries, steps), which it reads a block at a time. */
volute_status compress_dictionary(const volute_array *dictionary, const cfloat *basis, size_t rank,
                                  cfloat *compressed, volute_progress_fn *progress, void *user);

/* Tells `progress`, which may be NULL, how many of `count` things are done. Fails if it cancels. */
volute_status tell_count(volute_progress_fn *progress, void *user, const char *stage, size_t done,
                         size_t count);

#endif
