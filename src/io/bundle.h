/* The named arrays of one file. Every reader yields one of these, and knows nothing of scans. */
#ifndef IO_BUNDLE_H
#define IO_BUNDLE_H

#include "core/array.h"
#include "core/maths/affine.h"
#include "io/blob.h"

typedef struct {
    void *pointer;
    void (*release)(void *pointer);
} possession;

typedef struct mrd_file mrd_file;
typedef struct sequence sequence;

/* This is what a NIfTI file and its sidecar say about the array. */
typedef struct {
    bool has_place;    /* in the scanner */
    affine_map affine; /* to millimetres toward the right, anterior and superior */
    char units[24];    /* of the array, or empty. Values in rad/s and in tesla have been turned into Hz. */
} nifti_notes;

typedef struct bundle {
    char *source;       /* the file's name, for messages */
    char *wanted;       /* the one variable to read, or NULL for all */
    const char *format; /* in words */
    bool is_bart;
    blob file;
    mrd_file *mrd;            /* an MRD file has this in place of arrays, which it yields a frame at a time */
    const sequence *sequence; /* a Pulseq file has this beside its trajectory */
    const nifti_notes *nifti; /* a NIfTI file has this beside its array */

    volute_array *arrays;
    size_t count, capacity;
    char others[400]; /* the names of variables that were passed over */

    char warning[400]; /* on what was passed over, or empty */

    possession *owned;
    size_t owned_count, owned_capacity, unpacked_bytes;
    size_t limit;               /* on unpacked_bytes */
    const struct bundle *whole; /* if this is a selection from another */
} bundle;

volute_status bundle_create(bundle **created, const char *source, const char *wanted);
void bundle_destroy(bundle *b);
void bundle_close(bundle **slot);

/* NULL if there is no array of that name. */
const volute_array *bundle_find(const bundle *b, const char *name);

/* For readers. A struct's or a group's name is wanted if any of its members is, and wants them all. */
bool bundle_wants(const bundle *b, const char *name);
void bundle_pass_over(bundle *b, const char *name);
volute_status bundle_add(bundle *b, const char *name, volute_array array);

/* Adds to the bundle's warning, unless that says so already. */
void bundle_warn(bundle *b, const char *format, ...) PRINTF_LIKE(2);

/* The bundle releases `pointer` in the end, or at once if this fails. */
volute_status bundle_own(bundle *b, void *pointer, void (*dispose)(void *pointer));

/* Counts `bytes` against the limit, before anything is allocated. */
volute_status bundle_claim(bundle *b, const char *name, double bytes);

/* Claims, allocates and owns. */
volute_status bundle_allocate(bundle *b, const char *name, double bytes, void **memory);

/* As images_choose(). */
volute_status bundle_images(const bundle *b, const char *usual_names, const size_t *size, volute_array *view);

/* Fails if the file states a unit that does not suit the role. */
volute_status bundle_check_units(const bundle *b, const char *role);

/* Offers every array for `role`. `samples` is the file of the scan's samples, or NULL. */
volute_status bundle_offer(const bundle *b, volute_input *input, const char *role, const bundle *samples);

#endif
