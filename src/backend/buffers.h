/* Engines, and device memory that is made on demand and reused. */
#ifndef BACKEND_BUFFERS_H
#define BACKEND_BUFFERS_H

#include "backend/backend.h"
#include "core/maths/fft.h"

static inline image_shape volume_shape(int nx, int ny, int nz)
{
    return (image_shape){nx, ny, nz, fft_fast_size(nx), fft_fast_size(ny), nz > 1 ? fft_fast_size(nz) : 1};
}

static inline image_shape shape_for(const size_t size[3])
{
    return volume_shape((int)size[0], (int)size[1], (int)size[2]);
}

static inline image_shape plane_shape(int nx, int ny)
{
    return volume_shape(nx, ny, 1);
}

static inline void batch_free(engine *e, batch *images)
{
    e->ops->release(e, images->memory);
    *images = NO_BATCH;
}

/* This is a batch that lasts for one call. */
typedef struct {
    engine *e;
    batch images;
} scoped_batch;

static inline void scoped_batch_free(scoped_batch *own)
{
    batch_free(own->e, &own->images);
}

/* Keeps `images`, with its content, if it already has that extent. */
static inline volute_status planes_ensure(engine *e, batch *images, int members, int coils, int depth)
{
    if (images->members == members && images->coils == coils && images->depth == depth)
        return VOLUTE_OK;
    batch_free(e, images);
    volute_status status = e->ops->batch_create(e, images, members, coils, depth);
    if (status != VOLUTE_OK)
        batch_free(e, images);
    return status;
}

static inline volute_status batch_ensure(engine *e, batch *images, int members, int coils)
{
    return planes_ensure(e, images, members, coils, e->shape.nz);
}

volute_status iterate_ensure(engine *e, iterate *x, int members, int coils);
void iterate_free(engine *e, iterate *x);

/* On the host, these have the order [member][coil][z][y][x]. */
volute_status images_upload(engine *e, batch to, const cfloat *from);
volute_status images_download(engine *e, batch from, cfloat *to);

static inline void samples_free(engine *e, sample_rows *rows)
{
    e->ops->release(e, rows->memory);
    *rows = (sample_rows){0};
}

static inline void spectra_free(engine *e, spectra *h)
{
    e->ops->release(e, h->memory);
    *h = (spectra){0};
}

static inline volute_status spectra_ensure(engine *e, spectra *h, int padding, int count)
{
    if (h->memory && h->count == count)
        return VOLUTE_OK;
    spectra_free(e, h);
    return e->ops->spectra_create(e, h, padding, count);
}

#endif
