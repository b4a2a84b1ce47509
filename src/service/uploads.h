/* Uploaded scans. They live in memory only, and the least recently used make way for new ones. */
#ifndef SERVICE_UPLOADS_H
#define SERVICE_UPLOADS_H

#include <pthread.h>
#include <stdatomic.h>

#include "io/source/source.h"
#include "service/service.h"

typedef struct {
    const char *role;
    char name[128]; /* text for messages, never a path */
    unsigned char *bytes;
    size_t size, capacity;
    bundle *content; /* NULL for a .hdr, and before parsing */
} upload_file;

enum { MAX_UPLOAD_FILES = 16, UPLOAD_ID_BYTES = 33 };

typedef struct upload {
    char id[UPLOAD_ID_BYTES]; /* empty unless it is stored */
    upload_file files[MAX_UPLOAD_FILES];
    size_t count, bytes;
    size_t unpacked;     /* the part of `bytes` that parsing added */
    atomic_bool is_gone; /* from the store, though requests may still be using it */

    /* Under the store's lock: */
    int users;
    cfloat *latest; /* the latest image, for a warm start */
    size_t latest_size[3];
    struct upload *next;
} upload;

typedef struct {
    pthread_mutex_t lock;
    const service_config *config;
    upload *first, *demo;
    size_t bytes;

    /* Of the requests under way: how many are being parsed, and what the others have unpacked. */
    size_t parsing, unpacked;
    pthread_cond_t parsed;
} upload_store;

/* The caller is its one user. */
volute_status upload_create(upload **created);

/* Begins a file, and appends to the latest. */
volute_status upload_begin_file(upload *u, const char *role, const char *name);
volute_status upload_append(upload *u, const void *bytes, size_t size);
volute_status upload_parse(upload *u, const service_config *config);

/* Adds the upload's files to a source, which must not outlive it. `variable` gives the one that the request
 * picks for a role, or NULL. */
volute_status upload_as_source(const upload *u, scan_source *source,
                               const char *(*variable)(void *user, const char *role), void *user);

void uploads_start(upload_store *store, const service_config *config);
volute_status uploads_add_demo(upload_store *store);
void uploads_stop(upload_store *store);

/* Parses a request's files, in turn with others, since a small file may unpack to much. Ending the request
 * releases the upload, and accepts NULL. */
volute_status uploads_parse(upload_store *store, upload *u);
void uploads_end_request(upload_store *store, upload *u);

/* Gives it an id that cannot be guessed. */
volute_status uploads_keep(upload_store *store, upload *u);

/* NULL if there is none. With `remove`, no one will find it again, unless it is the demo. Release what was
 * found or created. */
upload *uploads_find(upload_store *store, const char *id, bool remove);
void uploads_release(upload_store *store, upload *u);

/* Recalling fills `image` if the latest one has that size. */
void uploads_remember(upload_store *store, upload *u, const size_t size[3], const cfloat *image);
bool uploads_recall(upload_store *store, const upload *u, const size_t size[3], cfloat *image);

#endif
