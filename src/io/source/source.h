/* The files of one scan, and the frames that they make. */
#ifndef IO_SOURCE_SOURCE_H
#define IO_SOURCE_SOURCE_H

#include <volute/io.h>

#include "core/maths/box.h"
#include "core/space.h"
#include "core/value.h"
#include "io/formats/writers.h"
#include "io/request.h"

enum { MAX_SOURCE_FILES = 16 };

typedef struct volute_source {
    struct {
        const char *role;
        bundle *content;
    } files[MAX_SOURCE_FILES];
    size_t count;
    bundle *rest;    /* all of the samples' file, if only one variable was named */
    size_t encoding; /* 1 or 2 if it is that one of two flow encodings; else 0 */
    bool is_nominal; /* it leaves out the file of "girf" */
    bool has_time;   /* its arrays continue a movie, */
    size_t time;     /* from this moment on */

    /* From volute_source_read: */
    volute_options *options; /* the user's, and what the files say where the user said nothing */
    volute_scan_info info;   /* of the whole series, but for `frames`, which are those of the option "part" */
    size_t all_frames;
    size_t
        output_size[3]; /* less than info.size where an MRD header or the option "region" asks for a crop */
    size_t output_first[3];
    size_t view_size[3]; /* what an MRD header keeps of info.size; zeros until that is known */
    placement place;
    char summary[MESSAGE_BYTES];
    char warning[400]; /* on how the header was read, or empty */
    bundle *bound;     /* the readouts with the trajectories and labels of a sequence, or NULL */
    bundle *played;    /* that sequence under the gradients' response, or NULL */

    /* An MRD file has a scan for each frame, since frames may differ in length. This is the latest. */
    volute_input *input;
    volute_scan *scan;
    bundle *frame_arrays;
    range picked;
    size_t loaded;
    mrd_acquisition *heads;
} scan_source;

/* `text` is FILE or FILE:NAME. The samples' file, if any, comes first. Each role is added at most once. */
volute_status source_open(scan_source *source, const char *role, const char *text);

/* Opens `data`, unless it is NULL, and every file that the request gives for an option of the library. */
volute_status source_open_all(scan_source *source, const char *data, const file_request *request);

/* Takes `content`. */
void source_add(scan_source *source, const char *role, bundle *content);

/* This counts all frames, whatever the part. */
volute_status source_position(const scan_source *source, size_t index, volute_position *position);

/* Calibrates a series that was created for `all_frames`, adds the frames to it, and waits for the last. */
volute_status source_feed(scan_source *source, volute_series *series);

/* Says whether one solve after another takes all threads, and no workers share out the frames. */
bool source_is_solved_in_turn(const scan_source *source);

/* Of each image: the unknowns, or with "coil-images" the coils. */
size_t source_planes(const scan_source *source);

/* Describes the output's images. */
image_series source_images(const scan_source *source, picture_style style);

/* Crops images to the output's size, in place if need be. */
void source_crop(const scan_source *source, const cfloat *images, size_t planes, cfloat *cropped);

void source_close(scan_source *source);

#endif
