/* The store of uploads. */
#include "service/uploads.h"

#include <string.h>

#include "core/platform/platform.h"
#include "core/text.h"
#include "io/output/scan_file.h"
#include "service/locked.h"
#include "sim/simulation.h"
#include "sim/trajectory.h"

enum { UNPACKED_AT_ONCE = 4 };

void uploads_start(upload_store *store, const service_config *config)
{
    *store = (upload_store){
        .lock = PTHREAD_MUTEX_INITIALIZER, .config = config, .parsed = PTHREAD_COND_INITIALIZER};
}

/* Under the lock. */
static void drop_user(upload *u)
{
    if (!u || --u->users > 0)
        return;
    for (size_t i = 0; i < u->count; i++) {
        bundle_destroy(u->files[i].content);
        free(u->files[i].bytes);
    }
    free(u->latest);
    free(u);
}

/* Under the lock. */
static void evict(upload_store *store, size_t limit)
{
    store->bytes = 0;
    for (upload **at = &store->first, *u; (u = *at);) {
        size_t bytes = sizeof *u + u->bytes + voxels_in(u->latest_size) * sizeof *u->latest;
        if (store->bytes + bytes <= limit) {
            store->bytes += bytes;
            at = &u->next;
        } else {
            *at = u->next;
            u->is_gone = true;
            drop_user(u);
        }
    }
}

void uploads_stop(upload_store *store)
{
    evict(store, 0);
    drop_user(store->demo);
}

/* Each parse is given room for the largest scan, until its true size is known. */
static bool has_room_to_parse(const upload_store *store)
{
    size_t largest = store->config->scan_bytes;
    return store->unpacked + (store->parsing + 1) * largest <= UNPACKED_AT_ONCE * largest;
}

static volute_status begin_parsing(upload_store *store)
{
    LOCKED(&store->lock);
    while (store->parsing && !has_room_to_parse(store))
        pthread_cond_wait(&store->parsed, &store->lock);
    if (!has_room_to_parse(store))
        return fail(VOLUTE_ERROR_MEMORY, "too many large scans are under way; try again shortly");
    store->parsing++;
    return VOLUTE_OK;
}

volute_status uploads_parse(upload_store *store, upload *u)
{
    TRY(begin_parsing(store));
    volute_status status = upload_parse(u, store->config);
    LOCKED(&store->lock);
    store->parsing--;
    store->unpacked += u->unpacked;
    pthread_cond_broadcast(&store->parsed);
    return status;
}

void uploads_end_request(upload_store *store, upload *u)
{
    LOCKED(&store->lock);
    store->unpacked -= u ? u->unpacked : 0;
    drop_user(u);
}

volute_status uploads_keep(upload_store *store, upload *u)
{
    unsigned char secret[UPLOAD_ID_BYTES / 2];
    if (!platform_random(secret, sizeof secret))
        return fail(VOLUTE_ERROR_SYSTEM, "the system gives no random numbers");
    if (sizeof *u + u->bytes > store->config->scan_bytes)
        return fail(VOLUTE_ERROR_LIMIT, "the scan takes %zu MB, and this server keeps up to %zu MB",
                    u->bytes >> 20, store->config->scan_bytes >> 20);
    for (size_t i = 0; i < sizeof secret; i++)
        APPEND(u->id, "%02x", secret[i]);
    LOCKED(&store->lock);
    u->users++;
    u->next = store->first;
    store->first = u;
    evict(store, store->config->scan_bytes);
    return VOLUTE_OK;
}

upload *uploads_find(upload_store *store, const char *id, bool remove)
{
    LOCKED(&store->lock);
    if (strcmp(id, store->demo->id) == 0) {
        store->demo->users++;
        return store->demo;
    }
    upload **at = &store->first;
    while (*at && strcmp((*at)->id, id) != 0)
        at = &(*at)->next;
    upload *u = *at;
    if (!u)
        return NULL;
    *at = u->next;
    u->is_gone = remove;
    if (!remove) { /* else the store's own use passes to the caller */
        u->users++;
        u->next = store->first;
        store->first = u;
    }
    evict(store, store->config->scan_bytes);
    return u;
}

void uploads_release(upload_store *store, upload *u)
{
    LOCKED(&store->lock);
    drop_user(u);
}

void uploads_remember(upload_store *store, upload *u, const size_t size[3], const cfloat *image)
{
    LOCKED(&store->lock);
    if (u->id[0] && replace_copy(&u->latest, image, voxels_in(size), sizeof *image) == VOLUTE_OK)
        memcpy(u->latest_size, size, sizeof u->latest_size);
    evict(store, store->config->scan_bytes);
}

bool uploads_recall(upload_store *store, const upload *u, const size_t size[3], cfloat *image)
{
    LOCKED(&store->lock);
    bool fits = u->latest && memcmp(u->latest_size, size, sizeof u->latest_size) == 0;
    if (fits)
        memcpy(image, u->latest, voxels_in(size) * sizeof *image);
    return fits;
}

/* The page's command line for this scan must stay in step with it. */
static volute_status simulate_demo(output *out)
{
    trajectory path = trajectory_complete((trajectory){.kind = TRAJECTORY_SPIRAL, .nx = 256, .ny = 256}, 2);
    SCOPED_BY(simulation_free)
    simulation s = {.nx = path.nx,
                    .ny = path.ny,
                    .coils = 4,
                    .frames = 1,
                    .arms = path.arms,
                    .readout = path.samples,
                    .trajectories = 1,
                    .model = MODEL_NUFFT,
                    .phantom = PHANTOM_CHEST,
                    .snr_db = 40};
    volute_array arrays[SIMULATION_ARRAYS];
    TRY(simulation_allocate(&s));
    trajectory_points(&path, 0, s.k);
    simulation_draw_phantom(&s);
    TRY(simulation_run(&s));
    TRY(scan_file_write(out, NULL, arrays, simulation_arrays(&s, arrays), NULL));
    return output_finish(out);
}

volute_status uploads_add_demo(upload_store *store)
{
    SCOPED_BY(memory_file_close) memory_file file = {0};
    SCOPED_BY(output_discard) output out = {0};
    SCOPED_BY(blob_close) blob bytes = {0};
    service_config roomy = {.scan_bytes = MAX_UNPACKED_BYTES};
    TRY(output_open_memory(&out, ".npz", &file));
    TRY(simulate_demo(&out));
    TRY(blob_open(&bytes, file.path));
    TRY(upload_create(&store->demo));
    APPEND(store->demo->id, "demo");
    TRY(upload_begin_file(store->demo, "data", "demo.npz"));
    TRY(upload_append(store->demo, bytes.bytes, bytes.size));
    return upload_parse(store->demo, &roomy);
}
