#include "recon/operator/encoding.h"

#include "core/memory.h"
#include "recon/operator/buffers.h"

static void normal(const linear_operator *base, batch in, batch out)
{
    const encoding *op = (const encoding *)base;
    fourier_normal(op->h, in, &op->maps, out);
}

/* Members go through the coils one at a time, so that the coil images of a long movie are never all there. */
static volute_status make_room(encoding *op)
{
    engine *e = op->base.e;
    TRY(batch_ensure(e, &op->coil_images, 1, op->maps.parts->coils));
    if (op->maps.parts->members > 1)
        TRY(batch_ensure(e, &op->one_set, 1, op->maps.parts->coils));
    return op->base.members > 1 ? batch_ensure(e, &op->one, 1, 1) : VOLUTE_OK;
}

static batch maps_of(const encoding *op, int member, int part)
{
    if (op->maps.parts[part].members == 1)
        return op->maps.parts[part];
    op->base.e->ops->copy_member(op->base.e, op->one_set, 0, op->maps.parts[part], member);
    return op->one_set;
}

static size_t samples_in_a_part(const encoding *op, int member)
{
    return (size_t)op->coil_images.coils * op->h->members[member].sampling.count;
}

static volute_status adjoint(linear_operator *base, const cfloat *samples, batch out, double *energies)
{
    encoding *op = (encoding *)base;
    engine *e = base->e;
    fourier_energies(op->h, samples, (size_t)op->coils, base->problems, energies);
    if (!op->maps.parts)
        return fourier_adjoint(op->h, samples, NULL, out);
    TRY(make_room(op));
    for (int i = 0; i < base->members; i++) {
        for (int part = 0; part < op->maps.count; part++, samples += samples_in_a_part(op, i)) {
            TRY(fourier_adjoint_from(op->h, (size_t)i, samples, NULL, op->coil_images));
            e->ops->modulate(e, base->members > 1 ? op->one : out, maps_of(op, i, part), op->coil_images,
                             MODULATE_CONJUGATE | (part ? MODULATE_ADD : 0));
        }
        if (base->members > 1)
            e->ops->copy_member(e, out, i, op->one, 0);
    }
    return VOLUTE_OK;
}

static volute_status forward(linear_operator *base, batch in, cfloat *samples)
{
    encoding *op = (encoding *)base;
    engine *e = base->e;
    if (!op->maps.parts)
        return fourier_forward(op->h, in, samples);
    TRY(make_room(op));
    for (int i = 0; i < base->members; i++) {
        if (base->members > 1)
            e->ops->copy_member(e, op->one, 0, in, i);
        for (int part = 0; part < op->maps.count; part++, samples += samples_in_a_part(op, i)) {
            e->ops->modulate(e, op->coil_images, maps_of(op, i, part), base->members > 1 ? op->one : in, 0);
            TRY(fourier_forward_from(op->h, (size_t)i, op->coil_images, samples));
        }
    }
    return VOLUTE_OK;
}

static volute_status circulant(linear_operator *base, int member, spectra out, double *mean)
{
    const encoding *op = (const encoding *)base;
    const fourier_member *m = &op->h->members[member % op->h->period];
    *mean = m->diagonal;
    return trajectory_spectra(&m->path, base->e, &op->windows[member % op->sets], out, member);
}

static volute_status send_maps(encoding *op, const coil_maps *maps, int sets)
{
    engine *e = op->base.e;
    if (sets != op->sets || op->coils != op->sent_coils) {
        release(&op->windows);
        op->sets = 0;
        TRY(ALLOCATE(op->windows, (size_t)sets));
        op->sets = sets;
        op->sent_coils = op->coils;
        for (int i = 0; i < sets; i++)
            op->sent[i] = (derived){0};
    }
    if (has_maps(maps))
        TRY(device_maps_ensure(&op->maps, e, sets, op->coils));
    else
        device_maps_free(&op->maps, e);
    for (int i = 0; i < sets; i++) {
        if (!IS_STALE(&op->sent[i], maps[i].version))
            continue;
        op->made.version = 0;
        TRY(coherence_measure(&op->windows[i], e->shape, &maps[i], (size_t)op->coils));
        if (has_maps(maps))
            TRY(device_maps_send(&op->maps, e, i, &maps[i]));
        mark_made(&op->sent[i]);
    }
    return VOLUTE_OK;
}

volute_status encoding_set_apart(encoding *op, fourier *h, size_t coils, const coil_maps *maps, int problems)
{
    int sets = 1;
    for (int i = 1; i < problems; i++)
        sets = maps[i].version == maps[0].version ? sets : problems;
    op->h = h;
    op->coils = (int)coils;
    op->base = (linear_operator){.e = h->e,
                                 .members = (int)h->count,
                                 .coils = has_maps(maps) ? 1 : (int)coils,
                                 .problems = problems,
                                 .distinct = sets > 1 ? sets : h->period,
                                 .has_maps = has_maps(maps),
                                 .error = h->segments.error,
                                 .normal = normal,
                                 .adjoint = adjoint,
                                 .forward = forward,
                                 .circulant = circulant};
    for (int i = 0; i < problems; i++)
        op->base.gains[i] = maps[i].gain;
    TRY(fourier_ensure_psf(h));
    TRY(fourier_reserve(h, op->base.coils));
    TRY(send_maps(op, maps, sets));
    if (IS_STALE(&op->made, h->version, (stamp)problems))
        mark_made(&op->made);
    op->base.version = op->made.version;
    return VOLUTE_OK;
}

volute_status encoding_set(encoding *op, fourier *h, size_t coils, coil_maps maps)
{
    return encoding_set_apart(op, h, coils, &maps, 1);
}

void encoding_free(encoding *op)
{
    if (!op->base.e)
        return;
    device_maps_free(&op->maps, op->base.e);
    batch_free(op->base.e, &op->coil_images);
    batch_free(op->base.e, &op->one_set);
    batch_free(op->base.e, &op->one);
    free(op->windows);
    *op = (encoding){0};
}
