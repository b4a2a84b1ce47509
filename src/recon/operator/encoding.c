#include "recon/operator/encoding.h"

#include "core/memory.h"
#include "recon/operator/buffers.h"
#include "recon/operator/psf.h"

static void normal(const linear_operator *base, batch in, batch out)
{
    const encoding *op = (const encoding *)base;
    fourier_normal(op->h, in, op->device_maps, out);
}

/* Members go through the coils one at a time, so that the coil images of a long movie are never all there. */
static volute_status make_room(encoding *op)
{
    TRY(batch_ensure(op->base.e, &op->coil_images, 1, op->coils));
    return op->base.members > 1 ? batch_ensure(op->base.e, &op->one, 1, 1) : VOLUTE_OK;
}

static size_t samples_of(const encoding *op, int member)
{
    return (size_t)op->coils * op->h->members[member].sampling.count;
}

static volute_status adjoint(linear_operator *base, const cfloat *samples, batch out, double *energy)
{
    encoding *op = (encoding *)base;
    engine *e = base->e;
    *energy = fourier_energy(op->h, samples, (size_t)op->coils);
    if (!op->maps.values)
        return fourier_adjoint(op->h, samples, NULL, out);
    TRY(make_room(op));
    for (int i = 0; i < base->members; samples += samples_of(op, i++)) {
        TRY(fourier_adjoint_from(op->h, (size_t)i, samples, NULL, op->coil_images));
        e->ops->modulate(e, base->members > 1 ? op->one : out, op->device_maps, op->coil_images,
                         MODULATE_CONJUGATE);
        if (base->members > 1)
            e->ops->copy_member(e, out, i, op->one, 0);
    }
    return VOLUTE_OK;
}

static volute_status forward(linear_operator *base, batch in, cfloat *samples)
{
    encoding *op = (encoding *)base;
    engine *e = base->e;
    if (!op->maps.values)
        return fourier_forward(op->h, in, samples);
    TRY(make_room(op));
    for (int i = 0; i < base->members; samples += samples_of(op, i++)) {
        if (base->members > 1)
            e->ops->copy_member(e, op->one, 0, in, i);
        e->ops->modulate(e, op->coil_images, op->device_maps, base->members > 1 ? op->one : in, 0);
        TRY(fourier_forward_from(op->h, (size_t)i, op->coil_images, samples));
    }
    return VOLUTE_OK;
}

static volute_status circulant(linear_operator *base, int member, float *values, double *mean)
{
    const encoding *op = (const encoding *)base;
    const cfloat *psf = op->h->members[member].psf;
    *mean = psf_at(psf, base->e->shape, 0, 0).re;
    return psf_spectrum(base->e, psf, op->window, values);
}

static volute_status send_maps(encoding *op)
{
    engine *e = op->base.e;
    if (!IS_STALE(&op->maps_sent, op->maps.version))
        return VOLUTE_OK;
    if (!op->window)
        TRY(ALLOCATE(op->window, 1));
    TRY(coherence_measure(op->window, e->shape, op->maps.values, (size_t)op->coils));
    if (op->maps.values) {
        TRY(batch_ensure(e, &op->device_maps, 1, op->coils));
        e->ops->upload(e, op->device_maps, op->maps.values);
    } else {
        batch_free(e, &op->device_maps);
    }
    return mark_made(&op->maps_sent);
}

volute_status encoding_set(encoding *op, fourier *h, size_t coils, coil_maps maps)
{
    if (IS_STALE(&op->made, h->version, maps.version, coils))
        mark_made(&op->made);
    op->h = h;
    op->coils = (int)coils;
    op->maps = maps;
    op->base = (linear_operator){.e = h->e,
                                 .members = (int)h->count,
                                 .coils = maps.values ? 1 : (int)coils,
                                 .distinct = h->period,
                                 .version = op->made.version,
                                 .gain = maps.gain,
                                 .error = h->segments.error,
                                 .normal = normal,
                                 .adjoint = adjoint,
                                 .forward = forward,
                                 .circulant = circulant};
    TRY(fourier_ensure_psf(h));
    TRY(fourier_reserve(h, op->base.coils));
    return send_maps(op);
}

void encoding_free(encoding *op)
{
    if (!op->base.e)
        return;
    batch_free(op->base.e, &op->device_maps);
    batch_free(op->base.e, &op->coil_images);
    batch_free(op->base.e, &op->one);
    free(op->window);
    *op = (encoding){0};
}
