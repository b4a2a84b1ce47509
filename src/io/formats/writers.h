/* What output.c and the formats share. */
#ifndef IO_FORMATS_WRITERS_H
#define IO_FORMATS_WRITERS_H

#include "core/array.h"
#include "io/formats/placement.h"
#include "io/picture.h"
#include "io/staged.h"

typedef struct {
    size_t nx, ny;
    size_t nz;     /* 0 counts as 1 */
    size_t planes; /* coil images, maps or unknowns; 1 for an ordinary image */
    size_t frames;
    picture_style style;
    placement place;
    bool is_real;        /* formats that can, keep only the real part */
    const char *name;    /* of the array in a file, or NULL for "image" */
    bool is_of_unknowns; /* its planes are coefficients, water and fat, or maps made of those */
} image_series;

static inline size_t series_depth(const image_series *s)
{
    return MAX(s->nz, 1);
}

static inline size_t series_voxels(const image_series *s)
{
    return s->nx * s->ny * series_depth(s);
}

/* Says whether it is more than one flat image. DICOM then takes numbered files, or in memory a ZIP archive.
 */
static inline bool series_is_several(const image_series *s)
{
    return s->frames * s->planes * series_depth(s) > 1 || s->place.is_part;
}

typedef struct output_format output_format;

typedef struct {
    const output_format *format;
    staged_file file, companion; /* the companion is BART's .hdr */
    image_series series;
    image_series volumes; /* if `series` is of the flat pictures that show them; else zeros */
    size_t written;       /* frames */
    void *state;          /* the format's own */
} output;

/* Any step may be NULL. */
struct output_format {
    const char *ending;
    volute_status (*begin)(output *out);
    volute_status (*frame)(output *out, const cfloat *planes);
    volute_status (*end)(output *out);
    void (*discard)(output *out); /* if `state` takes more than free() */
    /* For formats that hold several named arrays: packed floats, last axis fastest. */
    volute_status (*write_arrays)(staged_file *file, const volute_array *arrays, size_t count);
};

extern const output_format npy_format, npz_format, cfl_format, png_format, gif_format, mat_format,
    nifti_format, nifti_gz_format, mrd_format, h5_format, dicom_format;

/* This is a file in a ZIP archive, made of one or two runs of bytes. */
typedef struct {
    const char *name;
    const void *parts[2];
    size_t sizes[2];
} zip_entry;

volute_status zip_write(staged_file *file, const zip_entry *entries, size_t count);

/* One frame, as series_array() describes it. */
bool write_packed(FILE *stream, const image_series *s, const cfloat *planes);
volute_status output_append_raw(output *out, const cfloat *planes);

/* The steps of a format that has only write_arrays. */
volute_status spool_begin(output *out);
volute_status spool_frame(output *out, const cfloat *planes);
volute_status spool_end(output *out);
void spool_discard(output *out);

/* ([frames], [planes], [nz], ny, nx) at `data` */
volute_array series_array(const image_series *series, const void *data);

enum { NPY_HEADER_BYTES = 512, DICOM_HEADER_BYTES = 4096 };

/* For packed floats. Returns the header's length. */
size_t npy_header(char header[NPY_HEADER_BYTES], const volute_array *array);

/* A dimension of 0 is written as 1. */
volute_status cfl_write_header(staged_file *file, const size_t dimensions[VOLUTE_MAX_RANK]);

#endif
