/* From arrays as people save them to a scan as a plan wants it: which array is what, axes, and units.
 *
 * Samples may be floating-point or integer, and complex or with their two parts on an axis of length 2.
 * Samples and trajectory may each be flat, and the readout is the axis along which |k| changes. A constant
 * third component of k is dropped. The bounds that tell units apart have 1% of slack at 0.5 and at pi.
 * With the option "samples", the units and the size stay those of the whole trajectory.
 *
 * Of several arrays for the role "girf", the scan takes the one of that name, or the only one that fits.
 * Its spectra count as 0 beyond their span.
 *
 * If the option "frames" picks steps, a basis or a dictionary may have the length of all steps, and is
 * then cut alike, or that of the steps that are kept. The automatic "rank" keeps 99.9% of a dictionary's
 * energy, with at most 32 vectors. Of a dictionary with more than four million values, an even subset of
 * the entries makes the basis. Each vector is real and positive where it first reaches 99% of its largest
 * magnitude. */
#ifndef VOLUTE_SCAN_H
#define VOLUTE_SCAN_H

#include <math.h>
#include <stdint.h>

#include <volute/options.h>

#define VOLUTE_MAX_RANK 16

typedef enum {
    VOLUTE_FLOAT32,
    VOLUTE_FLOAT64,
    VOLUTE_INT8,
    VOLUTE_INT16,
    VOLUTE_INT32,
    VOLUTE_INT64,
    VOLUTE_UINT8,
    VOLUTE_UINT16,
    VOLUTE_UINT32,
    VOLUTE_UINT64,
    VOLUTE_FLOAT16
} volute_number_type;

/* These say what an axis is, where the file's format says so. */
typedef enum {
    VOLUTE_AXIS_UNKNOWN,
    VOLUTE_AXIS_SAMPLE,
    VOLUTE_AXIS_ARM,
    VOLUTE_AXIS_COIL,
    VOLUTE_AXIS_FRAME,     /* frames that have nothing to do with one another */
    VOLUTE_AXIS_COMPONENT, /* kx and ky, or the real and the imaginary part */
    VOLUTE_AXIS_X,
    VOLUTE_AXIS_Y,
    /* These four are frames of a known kind. */
    VOLUTE_AXIS_SLICE,
    VOLUTE_AXIS_ECHO,
    VOLUTE_AXIS_SET, /* such as the encodings of a flow scan */
    VOLUTE_AXIS_TIME,
    VOLUTE_AXIS_PARTITION, /* the planes of a stack, in order of kz; the middle one has kz = 0 */
    VOLUTE_AXIS_K,         /* components that are all of k, so that a third one is never a weight */
    VOLUTE_AXIS_BART_K,    /* the same, in cycles per field of view if they are large */
    VOLUTE_AXIS_Z,
    VOLUTE_AXIS_AVERAGE /* repeats of the same readouts, of which the scan takes the mean */
} volute_axis;

/* An array is a view of numbers in memory, at any alignment. Start from VOLUTE_ARRAY_INIT. */
typedef struct {
    size_t struct_size;
    const char *source, *name; /* the file and the variable, for messages; either may be NULL */
    volute_number_type type;
    bool swapped;     /* not in this machine's byte order */
    const void *real; /* the first element, or its real part */
    const void *imag; /* its imaginary part, or NULL for a real array */
    int rank;
    size_t shape[VOLUTE_MAX_RANK];      /* in the order in which the array's owner lists its axes */
    ptrdiff_t strides[VOLUTE_MAX_RANK]; /* bytes */
    volute_axis axes[VOLUTE_MAX_RANK];
    /* Unless it is NULL, this is called with `owner` now and then during a long pass over the array. The
     * owner of a mapped file can then give back the pages that were read. */
    void (*relax)(const void *owner);
    const void *owner;
} volute_array;

/* clang-format off */
#define VOLUTE_ARRAY_INIT {sizeof(volute_array), NULL, NULL, VOLUTE_FLOAT32, false, NULL, NULL, 0, {0}, {0}, {VOLUTE_AXIS_UNKNOWN}, NULL, NULL}
/* clang-format on */

/* An input is the set of arrays on offer for one scan. */
typedef struct volute_input volute_input;

VOLUTE_API volute_status volute_input_create(volute_input **input);
VOLUTE_API void volute_input_destroy(volute_input *input);

/* Offers `array` for a role: "data", or the name of an option of the type VOLUTE_OPTION_ARRAY. Several arrays
 * may be offered for one role, and the scan picks. With no offer for "traj", the trajectory is sought among
 * those for "data". The struct is copied; what it points to must outlive the input and its scans. */
VOLUTE_API volute_status volute_input_add(volute_input *input, const char *role, const volute_array *array);

/* A position says where a frame lies in its acquisition. Only the order of the indices matters. */
typedef struct {
    size_t struct_size;   /* the caller sets it to sizeof(volute_position) */
    uint64_t acquisition; /* frames of different acquisitions have nothing to do with one another */
    size_t slice, echo, set, time;
    size_t other; /* along the axes of no known kind */
} volute_position;

/* Says that this input is a part of a longer acquisition, and where its first frame lies. Without this call,
 * each scan is an acquisition of its own. */
VOLUTE_API volute_status volute_input_set_position(volute_input *input, const volute_position *position);

/* A placement says how a frame lies in the magnet, whose third axis is along the bore. Start from
 * VOLUTE_PLACEMENT_INIT, which stands for no geometry. */
typedef struct {
    size_t struct_size;
    bool is_known; /* false if nothing gave the axes or the centre */
    /* Row i is the direction of the image's axis i, in the magnet's axes. The image's axes are x, y and z of
     * the pixels, and of k as volute_scan_read() writes it. */
    double axes[3][3];
    double
        centre_mm[3]; /* of the image before any option "shift", from the isocentre, in the magnet's axes */
    double tesla;     /* the main field; NaN if it is not known */
} volute_placement;

/* clang-format off */
#define VOLUTE_PLACEMENT_INIT {sizeof(volute_placement), false, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, 0}, NAN}
/* clang-format on */

/* Gives the placement of one of the frames that the arrays hold, in order from frame 0 on. The last one that
 * is given serves all later frames. The options "orientation", "position" and "tesla" override it. */
VOLUTE_API volute_status volute_input_set_placement(volute_input *input, size_t frame,
                                                    const volute_placement *placement);

/* Has the scans of this input list a finding of the kind "reading". The message is copied. */
VOLUTE_API void volute_input_remark(volute_input *input, bool is_warning, const char *message);

typedef struct volute_scan volute_scan;

/* Reads the options of VOLUTE_STAGE_SCAN, and those that ask for a solve in time. With that and no axis of
 * time, the one axis of frames is time. An input that offers only "traj" gives a scan with no coils. On
 * failure *scan is NULL. */
VOLUTE_API volute_status volute_scan_create(volute_scan **scan, const volute_input *input,
                                            const volute_options *options);
VOLUTE_API void volute_scan_destroy(volute_scan *scan);

typedef struct {
    size_t size[3]; /* nx, ny, nz; nz is 1 unless the scan is of a volume */
    size_t coils, frames;
    size_t arms, readout;   /* in one frame: the arms kept, of all partitions, and the samples along each */
    bool shared_trajectory; /* one trajectory serves every frame */
    const char *units;      /* as the option "traj-units" names them */
    double k_max;           /* the largest component, in cycles per pixel */
    const char *summary;    /* one line on how the input was read */
    bool has_weights, has_maps, has_noise, has_field_map, has_r2star; /* what came with it */
    size_t plan_bytes; /* an upper estimate of the memory that a plan for one frame takes */
    double first_sample_seconds, dwell_seconds; /* the latter is NaN if it is not known */
    /* The scan has an axis of time, echoes or sets, or is a part of a longer acquisition. */
    bool has_related_frames;
    double frame_seconds;   /* from one frame in time to the next; NaN if it is not known */
    double stored_reach[3]; /* the largest kx, ky and kz, in the units in which they are stored */
    double voxel_mm[3];     /* from the option "fov", or else NaN */
    bool has_response;      /* a "girf" came with it. The members above describe the nominal trajectory. */
    /* With a basis, a dictionary or "water-fat", a frame has the arms of this many steps in time or echoes,
     * one step after another, and `arms` counts them all. It then gives `unknowns` images. Otherwise both
     * are 1. */
    size_t steps, unknowns;
} volute_scan_info;

/* The description is valid as long as the scan. */
VOLUTE_API const volute_scan_info *volute_scan_describe(const volute_scan *scan);

/* A finding is a repair that a solve made, or a warning that its image may be wrong. docs/flaws.md lists the
 * kinds. */
typedef struct {
    const char *kind;
    bool is_warning;
    const char *message; /* one line for the user */
    size_t count;        /* what this and `values` are depends on the kind */
    double values[2];
    double along_z; /* in a volume, what goes with values along x and y */
} volute_finding;

/* Lists the findings on how the scan was read, and returns NULL past the last. A plan that is given a frame
 * of it lists them among its own. Each is valid as long as the scan. */
VOLUTE_API const volute_finding *volute_scan_finding(const volute_scan *scan, size_t index);

/* Writes a frame's position. The windows of the option "frame-arms" count as time. */
VOLUTE_API volute_status volute_scan_position(const volute_scan *scan, size_t frame,
                                              volute_position *position);

/* Writes a frame's placement. The caller sets its struct_size. */
VOLUTE_API volute_status volute_scan_placement(const volute_scan *scan, size_t frame,
                                               volute_placement *placement);

/* Writes the time of a frame's first sample. It differs from echo to echo if the option "echo-time-ms" is a
 * list, which a position's echo indexes. The description has that of frame 0. */
VOLUTE_API volute_status volute_scan_first_sample(const volute_scan *scan, size_t frame, double *seconds);

/* Does the same for each of the frame's steps, and writes seconds[steps]. */
VOLUTE_API volute_status volute_scan_step_times(const volute_scan *scan, size_t frame, double *seconds);

/* Writes one frame as a plan takes it: k[arms][readout][2], or [3] for a volume, and
 * samples[coils][arms][readout]. Either may be NULL. A point of the trajectory that is NaN over samples that
 * are all zero is padding, and is written as 0. It fails on any other value that is not finite. With a
 * "girf", k is what the gradients play, and may lie a little past 0.5; the samples lose the phase of its B0
 * term. Several threads may read one scan at once. */
VOLUTE_API volute_status volute_scan_read(const volute_scan *scan, size_t frame, float *k,
                                          volute_complex *samples);

/* Writes weights[arms][readout], if the scan has them. Fails on one that is negative or not finite. */
VOLUTE_API volute_status volute_scan_read_weights(const volute_scan *scan, size_t frame, float *weights);

/* Writes what came with the scan for a role: "maps" as [coils][ny][nx]; "noise" as its covariance
 * [coils][coils]; "field-map" and "r2star" as [ny][nx], in the real part. For a volume, nz comes before ny.
 * The role "basis" has [unknowns][steps]. The others have the image's size, and where the last two held NaN,
 * they are filled in. */
VOLUTE_API volute_status volute_scan_read_extra(const volute_scan *scan, const char *role, size_t frame,
                                                volute_complex *values);

#endif
