/* libvolute-io: scans from files, and images to files. Link it beside libvolute, whose last error it shares.
 *
 * Wherever a file is read, its path may be FILE:NAME, for one variable of it. A file's content gives its
 * format when it is read, and its ending when it is written. A file appears whole or not at all. */
#ifndef VOLUTE_IO_H
#define VOLUTE_IO_H

#include <volute/volute.h>

/* A geometry says how many images there are, and where and when they lie. To fill one in, start from
 * VOLUTE_GEOMETRY_INIT. Zeros and NULL stand for what is not known. */
typedef struct {
    size_t struct_size;
    size_t size[3]; /* nx, ny, nz */
    size_t planes;  /* of each frame: 1, or its coils or its unknowns */
    size_t frames;
    double voxel_mm[3];
    /* Each frame has 3 rows of 4 numbers, which take a pixel's (x, y, z, 1) to millimetres toward the right,
     * anterior and superior, as in NIfTI. The axes are at right angles, and their lengths override voxel_mm.
     */
    const double *affines;
    double frame_seconds;           /* from one moment to the next */
    size_t frames_per_moment;       /* each run of this many frames is of one time */
    bool is_real;                   /* the formats that can, keep only the real part and its sign */
    bool has_unknowns;              /* the planes are coefficients, or water and fat */
    bool is_part;                   /* the option "part" chose the frames */
    size_t first_frame, all_frames; /* they begin at this frame of the scan, which has that many */
    size_t first_pixel[3];    /* where a header's crop or the option "region" begins in a solved image */
    const char *mrd_header;   /* the XML of a raw file */
    const void *mrd_readouts; /* each frame's first AcquisitionHeader of MRD v1, in 340 bytes */
    const char *patient; /* for DICOM, a line for each field of the patient and the study; NULL without the
                            option "copy-patient" */
} volute_geometry;

/* clang-format off */
#define VOLUTE_GEOMETRY_INIT {sizeof(volute_geometry), {1, 1, 1}, 1, 1, {0, 0, 0}, NULL, 0, 0, false, false, false, 0, 0, {0, 0, 0}, NULL, NULL, NULL}
/* clang-format on */

typedef struct {
    const volute_geometry *geometry;
    volute_complex *values; /* [frames][planes][nz][ny][nx] */
    const char *warnings;   /* a line for each, to show to the user; empty if there are none */
} volute_images;

/* Makes the images of a scan as `volute recon` does. `traj` is NULL if the trajectory is with the samples. On
 * failure *images is NULL. */
VOLUTE_API volute_status volute_reconstruct(volute_images **images, const char *data, const char *traj,
                                            const volute_options *options);

/* Reads an image, or several as frames. The geometry has only their size and number. On failure *images is
 * NULL. */
VOLUTE_API volute_status volute_images_read(volute_images **images, const char *path);
VOLUTE_API void volute_images_destroy(volute_images *images);

/* Writes values[frames][planes][nz][ny][nx]. `style` is NULL, or names and values in turn and then NULL, as
 * in
 * {"view", "phase", NULL}. */
VOLUTE_API volute_status volute_write(const char *path, const volute_geometry *geometry,
                                      const volute_complex *values, const char *const *style);

/* Lists the names that a style takes, and returns NULL past the last. */
VOLUTE_API const volute_option_info *volute_style_option_at(size_t index);

/* A source is the files and arrays of one scan, and the frames that they make. It joins a raw file to its
 * sequence, and takes from their headers what the options leave open. One thread at a time may use it. */
typedef struct volute_source volute_source;

/* On failure *source is NULL. */
VOLUTE_API volute_status volute_source_create(volute_source **source);
VOLUTE_API void volute_source_destroy(volute_source *source);

/* These give a role, as volute_input_add() names it, its one file or array. The samples come first, or
 * without them the trajectory. What the array points to must outlive the source, and so must the file's
 * content. */
VOLUTE_API volute_status volute_source_add_file(volute_source *source, const char *role, const char *path);
VOLUTE_API volute_status volute_source_add_array(volute_source *source, const char *role,
                                                 const volute_array *array);

/* Says that the source continues a movie, from this moment on. A raw file's own counters take its place. */
VOLUTE_API void volute_source_set_time(volute_source *source, size_t time);

/* Finds the scan. It may be called again with other options. The four calls below need its success, and what
 * they return lasts until the source is read again, except the geometry. */
VOLUTE_API volute_status volute_source_read(volute_source *source, const volute_options *options);

/* The description counts the frames of the option "part". */
VOLUTE_API const volute_scan_info *volute_source_describe(const volute_source *source);

/* Returns the options to solve with: those given, and what the files add. */
VOLUTE_API const volute_options *volute_source_options(const volute_source *source);

/* This is a volute_seek_fn, whose `handle` is the source. It counts all frames, whatever the part. */
VOLUTE_API volute_status volute_source_seek(void *handle, size_t index, const volute_scan **scan,
                                            size_t *frame);

/* Describes the images that the source gives. The caller destroys *geometry, which is NULL on failure. */
VOLUTE_API volute_status volute_source_geometry(const volute_source *source, volute_geometry **geometry);
VOLUTE_API void volute_geometry_destroy(volute_geometry *geometry);

/* A job is one run of `volute recon`. It holds only a few frames in memory, and its files appear together.
 * Set it up, and then open, run and publish it, once each. After one of those fails, it can only be
 * destroyed.
 */
typedef struct volute_job volute_job;

/* `log`, which may be NULL, hears of how the scan was read, of repairs and of warnings. On failure *job is
 * NULL. */
VOLUTE_API volute_status volute_job_create(volute_job **job, const volute_options *options,
                                           volute_log_fn *log, void *user);

/* Removes the files that were not published. */
VOLUTE_API void volute_job_destroy(volute_job *job);

/* Takes "data", or any option of `volute recon` by its name, such as "traj", "output", "save-maps", "view" or
 * "lambda1". Each "output" adds a file. The value is copied. */
VOLUTE_API volute_status volute_job_set(volute_job *job, const char *name, const char *value);

/* Checks that the outputs can be written, reads the scan and opens the devices. */
VOLUTE_API volute_status volute_job_open(volute_job *job);

/* These return the source of an opened job and its first device, and otherwise NULL. */
VOLUTE_API const volute_source *volute_job_source(const volute_job *job);
VOLUTE_API const volute_device_info *volute_job_device(const volute_job *job);

/* Solves and writes every frame. `deliver` gets each as it is written, after any crop. `progress` hears what
 * a series and a matcher tell. Either may be NULL. */
VOLUTE_API volute_status volute_job_run(volute_job *job, volute_frame_fn *deliver,
                                        volute_progress_fn *progress, void *user);

/* Gives the files their names. */
VOLUTE_API volute_status volute_job_publish(volute_job *job);

#endif
