/* DICOM, with a file for each flat image. It holds what --view shows. The values wait in an unnamed file
 * until the last has come, since the largest sets the scale of all.
 *
 * The files are numbered with z changing fastest, then the plane, then the frame, and replace earlier ones
 * only once all are written. Each output has fresh random UIDs under the root 2.25. With the option
 * "part", the files are numbered as in the whole run, but each part has its own UIDs and scale. The
 * standard allows Rescale Slope in an MR image only as an extension, so dciodvfy warns of it. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/dicom/attributes.h"
#include "io/formats/dicom/layout.h"

/* A window is chosen from about this many of a series' values. */
enum { WINDOW_SAMPLES = 1 << 18, NAME_BYTES = 40 };

/* These are of the values that share a scale. */
typedef struct {
    float least, most;
    float *samples;
    size_t seen, count, capacity;
} statistics;

typedef struct {
    FILE *waiting;
    float *values;   /* of one image */
    size_t *moments; /* of each frame */
    dicom_study study;
    dicom_series *series; /* for each plane */
    statistics found[];   /* for each scale */
} writer;

/* Maps of parameters differ in their units. All other planes stay comparable. */
static size_t scales_of(const image_series *s)
{
    return s->is_real ? s->planes : 1;
}

static size_t images_in(const image_series *s, size_t frames)
{
    return frames * s->planes * series_depth(s);
}

static volute_status check(const output *out)
{
    const image_series *s = &out->series;
    if (MAX(s->nx, s->ny) > UINT16_MAX || s->nx * s->ny > INT32_MAX)
        return fail(VOLUTE_ERROR_LIMIT, "%s: an image of %zux%zu is too large for DICOM", out->file.name,
                    s->nx, s->ny);
    if (s->place.copies_patient && !(s->place.header && patient_is_known(&s->place.header->patient)))
        return fail(VOLUTE_ERROR_INPUT,
                    "--copy-patient finds no patient or study in the input; only the header of an MRD or "
                    "Siemens file can name them");
    if (series_is_several(s) && ftello(out->file.stream) < 0)
        return fail(VOLUTE_ERROR_OPTION, "%s is a pipe, and DICOM needs a numbered file for each image",
                    out->file.name);
    return VOLUTE_OK;
}

static volute_status begin(output *out)
{
    const image_series *s = &out->series;
    TRY(check(out));
    if (series_is_several(s) && out->file.temporary)
        TRY(staged_split(&out->file, images_in(s, s->place.first_frame) + 1, images_in(s, s->frames)));
    writer *w = out->state = allocate(1, sizeof *w + scales_of(s) * sizeof *w->found);
    if (!w)
        return VOLUTE_ERROR_MEMORY;
    TRY(ALLOCATE(w->values, s->nx * s->ny));
    TRY(ALLOCATE(w->series, s->planes));
    TRY(ALLOCATE(w->moments, s->frames));
    TRY(dicom_study_start(&w->study, s));
    w->study.moments = dicom_count_moments(s, w->moments);
    w->waiting = staged_scratch(&out->file);
    return w->waiting ? VOLUTE_OK : staged_failure(&out->file);
}

/* Sets values that are not finite to 0. */
static volute_status survey(statistics *found, float *values, size_t count, size_t stride)
{
    TRY(grow(&found->samples, &found->capacity, found->count + count / stride + 1, sizeof *values));
    for (size_t i = 0; i < count; i++) {
        values[i] = isfinite(values[i]) ? values[i] : 0;
        found->least = MIN(found->least, values[i]);
        found->most = MAX(found->most, values[i]);
    }
    for (size_t i = (stride - found->seen % stride) % stride; i < count; i += stride)
        found->samples[found->count++] = values[i];
    found->seen += count;
    return VOLUTE_OK;
}

static volute_status frame(output *out, const cfloat *planes)
{
    const image_series *s = &out->series;
    writer *w = out->state;
    size_t pixels = s->nx * s->ny,
           stride = (images_in(s, s->frames) / scales_of(s) * pixels / WINDOW_SAMPLES) | 1;
    for (size_t image = 0; image < images_in(s, 1); image++) {
        TRY(picture_values(s->style.view, planes + image * pixels, s->nx, s->ny, w->values));
        TRY(survey(&w->found[image / series_depth(s) % scales_of(s)], w->values, pixels, stride));
        if (fwrite(w->values, sizeof(float), pixels, w->waiting) != pixels)
            return staged_failure(&out->file);
    }
    return VOLUTE_OK;
}

/* Stored values stop at 32767, so that a reader which takes them for signed is right too. */
static volute_status settle_series(writer *w, const image_series *s)
{
    for (size_t plane = 0; plane < s->planes; plane++) {
        dicom_series *series = &w->series[plane];
        if (plane < scales_of(s)) {
            const statistics *found = &w->found[plane];
            double largest = MAX(found->most, -found->least);
            *series = (dicom_series){.slope = largest > 0 ? largest / INT16_MAX : 1,
                                     .window = {found->least, found->most},
                                     .is_signed = found->least < 0};
            if (scales_of(s) == 1)
                TRY(picture_window(&s->style, found->samples, found->count, series->window));
        } else {
            *series = w->series[0];
        }
        TRY(dicom_fresh_uid(series->uid));
    }
    return VOLUTE_OK;
}

/* Makes the file of the next image that waits. `bytes` has room for a header and the pixels. */
static volute_status encode(output *out, size_t index, unsigned char *bytes, size_t *size)
{
    const image_series *s = &out->series;
    writer *w = out->state;
    size_t pixels = s->nx * s->ny, at = index / images_in(s, 1);
    dicom_image image = {at, index / series_depth(s) % s->planes, index % series_depth(s), w->moments[at]};
    const dicom_series *series = &w->series[image.plane];
    dicom_header header;
    TRY(dicom_describe(&header, s, &w->study, series, image));
    if (fread(w->values, sizeof(float), pixels, w->waiting) != pixels)
        return staged_failure(&out->file);
    memcpy(bytes, header.bytes, header.size);
    *size = header.size;
    for (size_t i = 0; i < pixels; i++) {
        uint16_t stored = (uint16_t)lrint(w->values[i] / series->slope);
        bytes[(*size)++] = (unsigned char)stored;
        bytes[(*size)++] = (unsigned char)(stored >> 8);
    }
    return VOLUTE_OK;
}

/* A result in memory is one file, so several images go into a ZIP archive. */
static volute_status write_archive(output *out, size_t count, size_t room)
{
    size_t first = images_in(&out->series, out->series.place.first_frame) + 1;
    SCOPED unsigned char *bytes = allocate(count, room);
    SCOPED char(*names)[NAME_BYTES] = NULL;
    SCOPED zip_entry *entries = NULL;
    TRY(bytes ? ALLOCATE(names, count) : VOLUTE_ERROR_MEMORY);
    TRY(ALLOCATE(entries, count));
    for (size_t i = 0; i < count; i++) {
        staged_numbered_name(names[i], NAME_BYTES, "image.dcm", first + i, first + count - 1);
        entries[i] = (zip_entry){.name = names[i], .parts = {bytes + i * room}};
        TRY(encode(out, i, bytes + i * room, &entries[i].sizes[0]));
    }
    return zip_write(&out->file, entries, count);
}

static volute_status end(output *out)
{
    const image_series *s = &out->series;
    writer *w = out->state;
    size_t count = images_in(s, out->written), room = DICOM_HEADER_BYTES + s->nx * s->ny * sizeof(int16_t);
    if (fflush(w->waiting) != 0 || fseeko(w->waiting, 0, SEEK_SET) != 0)
        return staged_failure(&out->file);
    TRY(settle_series(w, s));
    if (series_is_several(s) && !out->file.temporary)
        return write_archive(out, count, room);
    SCOPED unsigned char *bytes = NULL;
    TRY(ALLOCATE(bytes, room));
    for (size_t i = 0, size = 0; i < count; i++) {
        TRY(encode(out, i, bytes, &size));
        TRY((series_is_several(s) ? staged_write_piece : staged_write)(&out->file, bytes, size));
    }
    return VOLUTE_OK;
}

static void discard(output *out)
{
    writer *w = out->state;
    if (w->waiting)
        fclose(w->waiting);
    for (size_t i = 0; i < scales_of(&out->series); i++)
        free(w->found[i].samples);
    free(w->values);
    free(w->moments);
    free(w->series);
}

const output_format dicom_format = {".dcm", begin, frame, end, discard, NULL};
