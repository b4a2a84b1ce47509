/* The per-user cache of compiled kernels, of timings and of passed self-tests. It is disposable: any fault
 * here only costs their being made again. */
#ifndef BACKEND_OPENCL_CACHE_H
#define BACKEND_OPENCL_CACHE_H

#include <limits.h>

#include "backend/backend.h"

/* Writes the path of the folder `name` under $VOLUTE_CACHE_DIR, $XDG_CACHE_HOME/volute or ~/.cache/volute. */
void cache_path(char path[PATH_MAX], const char *name);

/* Creates a folder and those above it. It makes `path` empty if that cannot be written. */
bool cache_create(char path[PATH_MAX]);

/* Creates a folder under `kind` that is this device's own, for this driver, these kernels and this `detail`.
 */
void cache_folder_of(char path[PATH_MAX], const char *kind, const device *dev, const char *detail);

/* Drivers and clFFT crash on a damaged binary, so each file has a seal beside it: its checksum.
 * Entering locks the folder against other processes, and deletes every file that its seal does not vouch for,
 * or all of them if `wipe`. Leaving seals the new files. Both accept a folder that could not be made. */
int cache_enter(const char *folder, bool wipe);
void cache_leave(const char *folder, int lock);

/* NULL if the file cannot be read. The caller frees it. */
void *cache_read(const char *folder, const char *name, size_t *size);
void cache_write(const char *folder, const char *name, const void *bytes, size_t size);

typedef struct {
    char name[48];
    double seconds[4];
} timing_record;

/* Fills in the seconds, if the cache has them under the record's name. An infinite time does not count,
 * since other versions of volute write one after a mere lack of memory. */
bool cache_recall_timing(const device *dev, timing_record *record);
void cache_keep_timing(const device *dev, const timing_record *record);

/* Says whether the self-test of that name has passed with this device, driver and kernel source. A device
 * that retests has passed none. Any outcome but VOLUTE_OK withdraws a pass. */
bool cache_has_pass(const device *dev, const char *test);
void cache_keep_outcome(const device *dev, const char *test, volute_status outcome);

#endif
