/* Opens a file of any format. Its content decides, and its ending only where the format has no signature. */
#ifndef IO_FORMATS_READ_H
#define IO_FORMATS_READ_H

#include <limits.h>

#include "io/bundle.h"

typedef struct {
    char path[PATH_MAX];
    char header[PATH_MAX]; /* BART's .hdr, a NIfTI file's sidecar, or empty */
    const char *variable;  /* points into the text, or is NULL */
} file_spec;

/* `text` is FILE or FILE:NAME. A BART pair may be named with either ending or none. */
file_spec parse_file_spec(const char *text);

/* On success there is at least one array. The caller destroys *opened, after a failure too. */
volute_status bundle_open(bundle **opened, const char *text);

/* Reads a bundle whose file is open or in memory. `header` is BART's .hdr, a NIfTI file's sidecar, or NULL.
 */
volute_status bundle_read(bundle *b, const blob *header);

/* Reads all of the file of which `from` has one variable. `from` must outlive the result. */
volute_status bundle_read_whole(bundle **opened, const bundle *from);

/* Shares one variable of `from`, or (NULL) all of them. `from` must outlive the result. */
volute_status bundle_select(bundle **selected, const bundle *from, const char *variable);

/* True for the formats that HDF5 or matio read. */
bool reader_may_crash(const blob *file);

/* The file that this thread is reading, or NULL. HDF5 and matio crash on some damaged files. */
const char *file_being_read(void);

/* The readers. Each fills a bundle whose file is open. */
volute_status npy_read(bundle *b);
volute_status npz_read(bundle *b);
volute_status mat_read(bundle *b);
volute_status h5_read(bundle *b, bool matlab);
volute_status picture_read(bundle *b);
volute_status text_read(bundle *b);
volute_status cfl_read(bundle *b, const blob *header);
volute_status nifti_read(bundle *b, const blob *sidecar); /* which is the JSON file of BIDS, or NULL */

volute_status pulseq_read(bundle *b);
volute_status twix_read(bundle *b);
volute_status saved_stream_read(bundle *b);
bool is_saved_stream(const blob *file);
bool is_pulseq(const blob *file);
bool is_twix(const blob *file);
bool is_nifti(const blob *file);

/* Returns the length of the name without its ending .nii or .nii.gz, or 0 if it has neither. */
size_t nifti_stem(const char *name);

/* Goes by the content, and by the name too if the file `is_unreadable` in every format. */
volute_status refuse_other_vendors(const bundle *b, bool is_unreadable);

/* Deflate never packs more bytes than this into one. */
enum { DEFLATE_RATIO = 1032 };

/* Describes the .npy file at `bytes`. Clears *numeric if it fails only because the elements are no numbers.
 */
volute_status npy_parse(const char *name, const unsigned char *bytes, size_t size, volute_array *array,
                        bool *numeric);

#endif
