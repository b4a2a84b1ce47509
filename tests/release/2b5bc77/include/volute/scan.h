/* From arrays as people save them to a scan as a plan wants it: which array is what, axes, and units. */
#ifndef VOLUTE_SCAN_H
#define VOLUTE_SCAN_H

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

/* What an axis is, where the file's format says so. */
typedef enum {
    VOLUTE_AXIS_UNKNOWN,
    VOLUTE_AXIS_SAMPLE,
    VOLUTE_AXIS_ARM,
    VOLUTE_AXIS_COIL,
    VOLUTE_AXIS_FRAME,
    VOLUTE_AXIS_COMPONENT, /* kx and ky, or the real and the imaginary part */
    VOLUTE_AXIS_X,
    VOLUTE_AXIS_Y
} volute_axis;

/* A view of numbers in memory, at any alignment. Start from VOLUTE_ARRAY_INIT. */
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
} volute_array;

/* clang-format off */
#define VOLUTE_ARRAY_INIT {sizeof(volute_array), NULL, NULL, VOLUTE_FLOAT32, false, NULL, NULL, 0, {0}, {0}, {VOLUTE_AXIS_UNKNOWN}}
/* clang-format on */

/* The arrays on offer for one scan. */
typedef struct volute_input volute_input;

VOLUTE_API volute_status volute_input_create(volute_input **input);
VOLUTE_API void volute_input_destroy(volute_input *input);

/* Offers `array` for a role: "data", or the name of an option of the type VOLUTE_OPTION_ARRAY. Several arrays
 * may be offered for one role, and the scan picks. With no offer for "traj", the trajectory is sought among
 * those for "data". The struct is copied; what it points to must outlive the input and its scans. */
VOLUTE_API volute_status volute_input_add(volute_input *input, const char *role, const volute_array *array);

typedef struct volute_scan volute_scan;

/* Reads the options of VOLUTE_STAGE_SCAN. An input that offers only "traj" gives a scan with no coils.
 * On failure *scan is NULL. */
VOLUTE_API volute_status volute_scan_create(volute_scan **scan, const volute_input *input,
                                            const volute_options *options);
VOLUTE_API void volute_scan_destroy(volute_scan *scan);

typedef struct {
    size_t size[3]; /* nx, ny, 1 */
    size_t coils, frames;
    size_t arms, readout;   /* in one frame: the arms kept, and the samples along each */
    bool shared_trajectory; /* one trajectory serves every frame */
    const char *units;      /* as the option "traj-units" names them */
    double k_max;           /* the largest component, in cycles per pixel */
    const char *summary;    /* one line on how the input was read */
    bool has_weights, has_maps, has_noise, has_field_map, has_r2star; /* what came with it */
    size_t plan_bytes; /* an upper estimate of the memory that a plan for one frame takes */
    double first_sample_seconds, dwell_seconds; /* the latter is NaN if it is not known */
} volute_scan_info;

/* Valid as long as the scan. */
VOLUTE_API const volute_scan_info *volute_scan_describe(const volute_scan *scan);

/* Writes one frame as a plan takes it: k[arms][readout][2], samples[coils][arms][readout]. Either may be
 * NULL. Fails on a value that is not finite. Several threads may read one scan at once. */
VOLUTE_API volute_status volute_scan_read(const volute_scan *scan, size_t frame, float *k,
                                          volute_complex *samples);

/* Writes weights[arms][readout], if the scan has them. Fails on one that is negative or not finite. */
VOLUTE_API volute_status volute_scan_read_weights(const volute_scan *scan, size_t frame, float *weights);

/* Writes what came with the scan for a role: "maps" as [coils][ny][nx]; "noise" as its covariance
 * [coils][coils]; "field-map" and "r2star" as [ny][nx], in the real part. */
VOLUTE_API volute_status volute_scan_read_extra(const volute_scan *scan, const char *role, size_t frame,
                                                volute_complex *values);

#endif
