/* MRD (ISMRMRD): what files and streams share. Its structs are packed and little-endian. */
#ifndef IO_FORMATS_MRD_MRD_H
#define IO_FORMATS_MRD_MRD_H

#include <stdint.h>

#include "io/bundle.h"
#include "io/formats/mrd/ramps.h"
#include "io/mrd_image_kind.h"
#include "io/patient.h"

#pragma pack(push, 2)
typedef struct {
    uint16_t kspace_encode_step_1, kspace_encode_step_2, average, slice, contrast, phase, repetition, set,
        segment;
    uint16_t user[8];
} mrd_counters;

/* In the patient's coordinates (left, posterior, superior), in millimetres. */
typedef struct {
    float position[3], read_dir[3], phase_dir[3], slice_dir[3], patient_table_position[3];
} mrd_place;

typedef struct {
    uint16_t version;
    uint64_t flags;
    uint32_t measurement_uid, scan_counter, acquisition_time_stamp, physiology_time_stamp[3];
    uint16_t number_of_samples, available_channels, active_channels;
    uint64_t channel_mask[16];
    uint16_t discard_pre, discard_post, center_sample, encoding_space_ref, trajectory_dimensions;
    float sample_time_us;
    mrd_place place;
    mrd_counters idx;
    int32_t user_int[8];
    float user_float[8];
} mrd_acquisition;

typedef struct {
    uint16_t version, data_type;
    uint64_t flags;
    uint32_t measurement_uid;
    uint16_t matrix_size[3];
    float field_of_view[3];
    uint16_t channels;
    mrd_place place;
    uint16_t average, slice, contrast, phase, repetition, set;
    uint32_t acquisition_time_stamp, physiology_time_stamp[3];
    uint16_t image_type, image_index, image_series_index;
    int32_t user_int[8];
    float user_float[8];
    uint32_t attribute_string_len;
} mrd_image;
#pragma pack(pop)

_Static_assert(sizeof(mrd_acquisition) == 340 && sizeof(mrd_image) == 198, "the standard fixes these sizes");

#define MRD_FLAG(number) (UINT64_C(1) << ((number)-1))

/* The reader of Siemens files sets this flag of the user's on a readout that the encoding's ramps do not
 * apply to. */
#define MRD_EVENLY_SAMPLED MRD_FLAG(64)

typedef enum { READOUT_IMAGING, READOUT_NOISE, READOUT_OTHER } readout_kind;
readout_kind mrd_kind(const mrd_acquisition *head);

static inline bool mrd_is_only_calibration(const mrd_acquisition *head)
{
    return head->flags & MRD_FLAG(20) && !(head->flags & MRD_FLAG(21));
}

/* Equal for the readouts of one frame. Frames sort by it, with the slice fastest. */
typedef struct {
    uint16_t repetition, set, phase, contrast, slice;
} mrd_frame_key;

mrd_frame_key mrd_key(const mrd_acquisition *head);
int mrd_key_order(mrd_frame_key a, mrd_frame_key b);

bool mrd_differ_in_slice_alone(const mrd_acquisition *a, const mrd_acquisition *b);

/* Contrasts are echoes. Time runs through the cardiac phases of each repetition. */
volute_position mrd_position(const mrd_acquisition *head);

/* From the XML header. What it lacks is 0. */
typedef struct {
    double encoded_size[3], encoded_fov_mm[3], recon_size[3], recon_fov_mm[3];
    double last[2], centre[2]; /* of the lines, and of the partitions */
    bool has_last[2], has_centre[2];
    double last_average, last_segment;
    readout_ramps ramps;
    char trajectory[32];
} mrd_encoding;

typedef enum { VENDOR_UNKNOWN, VENDOR_SIEMENS, VENDOR_OTHER } mrd_vendor;

/* These are the ways in which a patient can lie: head or feet first, and supine, prone or on one side. */
#define MRD_POSTURES "HFS|HFP|HFDR|HFDL|FFS|FFP|FFDR|FFDL"

enum { MRD_MAX_ENCODINGS = 16, MRD_MAX_ECHOES = 64, MRD_MAX_XML_BYTES = 16 << 20 };

typedef struct {
    mrd_encoding encodings[MRD_MAX_ENCODINGS];
    double echo_times_ms[MRD_MAX_ECHOES];
    double repetition_ms, hertz, tesla;
    char posture[8]; /* one of MRD_POSTURES, or empty */
    mrd_vendor vendor;
    patient_record patient;
    size_t encoding_count, echo_count;
    char *xml;
} mrd_header;

volute_status mrd_header_parse(mrd_header *header, const char *source, const char *xml, size_t length);

/* Writes the XML of a header whose numbers and first encoding are filled in. */
volute_status mrd_header_compose(mrd_header *header, double hertz);

const mrd_encoding *mrd_encoding_of(const mrd_header *header, const mrd_acquisition *head);

typedef struct {
    mrd_acquisition head;
    float *traj; /* [sample][dimension] */
    float *data; /* [channel][sample][2] */
} mrd_readout;

typedef struct {
    mrd_readout *at;
    size_t count, capacity, bytes;
} mrd_readouts;

static inline size_t mrd_traj_floats(const mrd_acquisition *head)
{
    return (size_t)head->number_of_samples * head->trajectory_dimensions;
}

static inline size_t mrd_data_floats(const mrd_acquisition *head)
{
    return 2 * (size_t)head->number_of_samples * head->active_channels;
}

static inline size_t mrd_readout_bytes(const mrd_acquisition *head)
{
    return sizeof(mrd_readout) + (mrd_traj_floats(head) + mrd_data_floats(head)) * sizeof(float);
}

/* Returns the time between two readouts that lie `arms` apart, or 0 if nothing tells it. */
double mrd_seconds_between(const mrd_header *header, const mrd_acquisition *first,
                           const mrd_acquisition *later, double arms);

/* For --frame-arms, fails unless two readouts differ at most in their repetition. */
volute_status mrd_check_continuous(const char *source, const mrd_acquisition *first,
                                   const mrd_acquisition *later);

void mrd_readout_free(mrd_readout *readout);

/* Takes the readout's memory, after a failure too. */
volute_status mrd_readouts_add(mrd_readouts *list, mrd_readout readout);
/* Adds a copy of floats at any alignment. `traj` may be NULL. */
volute_status mrd_readouts_copy(mrd_readouts *list, const mrd_acquisition *head, const void *traj,
                                const void *data);
void mrd_readouts_free(mrd_readouts *list);

/* What a file or a stream knows besides the frame at hand. */
typedef struct {
    const char *source;
    mrd_header header;
    mrd_readouts noise;
    bool is_per_metre; /* its trajectories are known to be */
} mrd_session;

void mrd_session_free(mrd_session *session);

/* This is where a frame's trajectory comes from. For one from elsewhere, the samples may take either of two
 * shapes: an arm for each readout, or as the counters suggest, with segments joined and an axis of
 * partitions. */
typedef enum { TRAJECTORY_STORED, TRAJECTORY_FOR_COUNTERS, TRAJECTORY_FOR_READOUTS } trajectory_origin;

typedef struct {
    bool is_ragged;   /* its readouts differ in length, and are one arm */
    bool is_reversed; /* its samples were put in the order of a trajectory from elsewhere, against time */
} frame_notes;

/* Adds one frame's "data" with the discarded samples cut, and its "traj" and "kz-planes" if it has them.
 * `negates_kz` applies to the latter. */
volute_status mrd_frame_arrays(const mrd_session *session, const mrd_readouts *frame,
                               trajectory_origin origin, bool negates_kz, bundle *b, frame_notes *notes);

/* Adds "noise", as loud as it is in a readout like `like`; nothing if no noise scan has its channels. */
volute_status mrd_noise_array(const mrd_session *session, const mrd_acquisition *like, bundle *b);

#define MRD_IMAGE_ATTRIBUTES                                                                                 \
    "<?xml "                                                                                                 \
    "version=\"1.0\"?><ismrmrdMeta><meta><name>DataRole</name><value>Image</value></meta>"                   \
    "<meta><name>Keep_image_geometry</name><value>1</value></meta></ismrmrdMeta>"

/* For a complex image. `first` is its first readout, and may be NULL. */
mrd_image mrd_image_header(const mrd_acquisition *first, const size_t size[3], size_t channels,
                           const double voxel_mm[3], size_t index);
void mrd_image_set_kind(mrd_image *header, mrd_image_kind kind);

/* For an image that has no scale of its own. */
double mrd_scale_of(const cfloat *image, size_t count);

/* Returns the bytes, which are at most those of `image`. */
size_t mrd_pack_pixels(mrd_image_kind kind, const cfloat *image, size_t count, double scale, void *packed);

#endif
