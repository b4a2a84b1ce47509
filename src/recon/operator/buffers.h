/* Engines, and device memory that is made on demand and reused. */
#ifndef RECON_OPERATOR_BUFFERS_H
#define RECON_OPERATOR_BUFFERS_H

#include "backend/backend.h"
#include "core/fft.h"

static inline image_shape plane_shape(int nx, int ny)
{
    return (image_shape){nx, ny, 1, fft_fast_size(nx), fft_fast_size(ny)};
}

static inline void batch_free(engine *e, batch *images)
{
    e->ops->release(e, images->memory);
    *images = NO_BATCH;
}

/* Keeps `images`, with its content, if it already has that many members and coils. */
static inline volute_status batch_ensure(engine *e, batch *images, int members, int coils)
{
    if (images->members == members && images->coils == coils)
        return VOLUTE_OK;
    batch_free(e, images);
    volute_status status = e->ops->batch_create(e, images, members, coils);
    if (status != VOLUTE_OK)
        batch_free(e, images);
    return status;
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
