#include "recon/operator/fourier.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/operator/buffers.h"
#include "recon/operator/convolution.h"

static bool sampled_alike(const sampling *a, const sampling *b)
{
    return a->version == b->version && a->trust_version == b->trust_version;
}

static int find_period(const sampling *members, size_t count)
{
    size_t period = 1;
    for (size_t i = 1; i < count; i++)
        if (!sampled_alike(&members[i], &members[i % period]))
            i = period++;
    return (int)period;
}

static volute_status place(fourier *h, fourier_member *m)
{
    engine *e = h->e;
    const sampling *s = &m->sampling;
    if (field_is_set(&h->field) && !s->ticks && s->count % h->field.readout)
        return fail(VOLUTE_ERROR_INPUT, "%zu samples are not a whole number of readouts of %zu", s->count,
                    h->field.readout);
    if (m->path.on_device) /* the same points may have moved in memory */
        m->path.on_device->k = s->k;
    if (!IS_STALE(&m->placed, s->version, stamp_of(h->transform), h->is_stack))
        return VOLUTE_OK;
    bool exact =
        h->transform == TRANSFORM_AUTO ? e->ops->prefers_exact(e, s->count) : h->transform == TRANSFORM_EXACT;
    TRY(trajectory_place(&m->path, e, s->k, s->count, h->is_stack, exact));
    return mark_made(&m->placed);
}

/* A window that slides along a movie finds most of its members among those that it had. */
static void take_member(fourier *h, size_t i, const sampling *s)
{
    fourier_member *m = &h->members[i], *found = m;
    while (found < h->members + h->capacity && found->examined.sources[0] != s->version)
        found++;
    if (found < h->members + h->capacity && i < (size_t)h->period) {
        fourier_member displaced = *m;
        *m = *found;
        *found = displaced;
    }
    m->sampling = *s;
    if (i < (size_t)h->period && IS_STALE(&m->examined, s->version)) {
        m->is_on_planes = h->e->shape.nz > 1 && lies_on_planes(s->k, s->count, h->e->shape.nz);
        mark_made(&m->examined);
    }
}

static volute_status ensure_segments(fourier *h)
{
    const field_map *field = &h->field;
    bool is_set = field_is_set(field);
    if (!IS_STALE(&h->segments_made, is_set ? field->version : 0, field->decay != NULL,
                  is_set ? stamp_of(field->accuracy) : 0))
        return VOLUTE_OK;
    size_t pixels = voxels_of(h->e->shape);
    SCOPED cfloat *factor = NULL;
    TRY(segments_create(&h->segments, field, pixels));
    TRY(ALLOCATE(factor, is_set ? pixels : 0));
    for (int j = 0; j < h->segments.count; j++) {
        segment_factor(&h->segments, field, j, pixels, factor);
        TRY(batch_ensure(h->e, &h->factors[j], 1, 1));
        h->e->ops->upload(h->e, h->factors[j], factor);
    }
    return mark_made(&h->segments_made);
}

volute_status fourier_set(fourier *h, engine *e, const sampling *members, size_t count,
                          const field_map *field, int transform)
{
    size_t had = h->capacity;
    stamp before = h->version, segments_before = h->segments_made.version;
    bool same = before && count == h->count && transform == h->transform;
    h->e = e;
    h->version = 0;
    TRY(grow(&h->members, &h->capacity, count, sizeof *h->members));
    memset(h->members + had, 0, (h->capacity - had) * sizeof *h->members);
    h->transform = transform;
    h->field = *field;
    h->count = count;
    h->period = find_period(members, count);
    for (size_t i = 0; i < count; i++)
        same = same && sampled_alike(&h->members[i].sampling, &members[i]);
    h->is_stack = true;
    for (size_t i = 0; i < count; i++) {
        take_member(h, i, &members[i]);
        h->is_stack = h->is_stack && h->members[i % (size_t)h->period].is_on_planes;
    }
    for (int i = 0; i < h->period; i++)
        TRY(place(h, &h->members[i]));
    TRY(ensure_segments(h));
    TRY(batch_ensure(e, &h->scratch, 1, 1));
    if (e->shape.nz > 1)
        TRY(planes_ensure(e, &h->planes, 1, 1, trajectory_depth(e->shape, h->is_stack)));
    h->version = same && h->segments_made.version == segments_before ? before : stamp_new();
    return VOLUTE_OK;
}

void fourier_free(fourier *h)
{
    if (!h->e)
        return;
    for (size_t i = 0; i < h->capacity; i++)
        trajectory_free(&h->members[i].path, h->e);
    free(h->members);
    for (int j = 0; j < MAX_SEGMENTS; j++) {
        spectra_free(h->e, &h->transfer[j]);
        batch_free(h->e, &h->factors[j]);
    }
    segments_free(&h->segments);
    batch_free(h->e, &h->before);
    batch_free(h->e, &h->after);
    batch_free(h->e, &h->planes);
    batch_free(h->e, &h->scratch);
    *h = (fourier){0};
}

static const fourier_member *member_at(const fourier *h, size_t i)
{
    return &h->members[i % (size_t)h->period];
}

enum { ALL_SEGMENTS = -1 };

/* Returns what sample l is multiplied by in segment j of H. */
static cfloat field_factor(const fourier *h, const sampling *s, int j, size_t l)
{
    const segments *all = &h->segments;
    if (!all->count)
        return (cfloat){1, 0};
    size_t tick = s->ticks ? s->ticks[l] : l % all->readout;
    return cscale(all->common[tick], j == ALL_SEGMENTS ? 1 : all->shares[(size_t)j * all->readout + tick]);
}

/* Sets the member's lags to G for segment j of T. */
static volute_status ensure_lags(const fourier *h, fourier_member *m, int j)
{
    const sampling *s = &m->sampling;
    SCOPED float *own = NULL;
    if (!IS_STALE(&m->lags_made, m->placed.version, s->trust_version, h->segments_made.version,
                  (stamp)(j + 1)))
        return VOLUTE_OK;
    if (h->segments.count)
        TRY(ALLOCATE(own, s->count));
    for (size_t l = 0; own && l < s->count; l++)
        own[l] = cmul(field_factor(h, s, j, l), cconj(field_factor(h, s, ALL_SEGMENTS, l))).re *
                 (s->trust ? s->trust[l] : 1);
    const float *factors = own ? own : s->trust;
    double sum = factors ? 0 : (double)s->count;
    for (size_t l = 0; factors && l < s->count; l++)
        sum += factors[l];
    m->diagonal = sum / (double)voxels_of(h->e->shape);
    TRY(trajectory_point_spread(&m->path, h->e, factors));
    return mark_made(&m->lags_made);
}

volute_status fourier_ensure_psf(fourier *h)
{
    if (!IS_STALE(&h->psf_made, h->version))
        return VOLUTE_OK;
    engine *e = h->e;
    for (int j = 0; j < MAX(h->segments.count, 1); j++) {
        TRY(spectra_ensure(e, &h->transfer[j], 2, h->period * trajectory_depth(e->shape, h->is_stack)));
        for (int i = 0; i < h->period; i++) {
            TRY(ensure_lags(h, &h->members[i], j));
            TRY(trajectory_spectra(&h->members[i].path, e, NULL, h->transfer[j], i));
        }
    }
    for (int i = 0; h->segments.count && i < h->period; i++)
        TRY(ensure_lags(h, &h->members[i], ALL_SEGMENTS));
    return mark_made(&h->psf_made);
}

volute_status fourier_reserve(fourier *h, int coils)
{
    if (!h->segments.count)
        return VOLUTE_OK;
    TRY(batch_ensure(h->e, &h->before, (int)h->count, coils));
    return batch_ensure(h->e, &h->after, (int)h->count, coils);
}

static void add_segment(const fourier *h, int j, batch part, batch out)
{
    h->e->ops->modulate(h->e, out, h->factors[j], part, MODULATE_CONJUGATE | (j ? MODULATE_ADD : 0));
}

void fourier_normal(const fourier *h, batch in, const device_maps *maps, batch out)
{
    engine *e = h->e;
    if (!h->segments.count)
        convolve(e, h->transfer[0], h->planes, in, maps, out);
    for (int j = 0; j < h->segments.count; j++) {
        e->ops->modulate(e, h->before, h->factors[j], in, 0);
        convolve(e, h->transfer[j], h->planes, h->before, maps, h->after);
        add_segment(h, j, h->after, out);
    }
}

static volute_status segment_adjoint(const fourier *h, size_t first, int j, const cfloat *samples,
                                     const float *factors, batch out)
{
    for (size_t i = first; i < first + (size_t)out.members;
         samples += (size_t)out.coils * member_at(h, i++)->sampling.count) {
        const fourier_member *m = member_at(h, i);
        const sampling *s = &m->sampling;
        const float *real = factors ? factors : s->trust;
        size_t total = real || h->segments.count ? (size_t)out.coils * s->count : 0;
        SCOPED cfloat *products = NULL;
        TRY(ALLOCATE(products, total));
        for (size_t l = 0; total && l < s->count; l++) {
            cfloat factor = cscale(cconj(field_factor(h, s, j, l)), real ? real[l] : 1);
            for (size_t at = l; at < total; at += s->count)
                products[at] = cmul(samples[at], factor);
        }
        TRY(trajectory_adjoint(&m->path, h->e, h->planes, total ? products : samples, out, (int)(i - first)));
    }
    return VOLUTE_OK;
}

volute_status fourier_adjoint(fourier *h, const cfloat *samples, const float *factors, batch out)
{
    return fourier_adjoint_from(h, 0, samples, factors, out);
}

volute_status fourier_adjoint_from(fourier *h, size_t first, const cfloat *samples, const float *factors,
                                   batch out)
{
    if (!h->segments.count)
        return segment_adjoint(h, first, 0, samples, factors, out);
    SCOPED_BY(scoped_batch_free) scoped_batch room = {h->e, NO_BATCH};
    TRY(batch_ensure(h->e, &room.images, out.members, out.coils));
    for (int j = 0; j < h->segments.count; j++) {
        TRY(segment_adjoint(h, first, j, samples, factors, room.images));
        add_segment(h, j, room.images, out);
    }
    return VOLUTE_OK;
}

/* The first segment sets the samples, and the others add to them. */
static volute_status segment_forward(const fourier *h, size_t first, int j, batch in, cfloat *samples)
{
    for (size_t i = first; i < first + (size_t)in.members;
         samples += (size_t)in.coils * member_at(h, i++)->sampling.count) {
        const fourier_member *m = member_at(h, i);
        size_t count = m->sampling.count, total = h->segments.count ? (size_t)in.coils * count : 0;
        SCOPED cfloat *part = NULL;
        TRY(ALLOCATE(part, total));
        TRY(trajectory_forward(&m->path, h->e, h->planes, in, (int)(i - first), total ? part : samples));
        for (size_t l = 0; total && l < count; l++) {
            cfloat factor = field_factor(h, &m->sampling, j, l);
            for (size_t at = l; at < total; at += count)
                samples[at] = cadd(j ? samples[at] : (cfloat){0, 0}, cmul(part[at], factor));
        }
    }
    return VOLUTE_OK;
}

volute_status fourier_forward(fourier *h, batch in, cfloat *samples)
{
    return fourier_forward_from(h, 0, in, samples);
}

volute_status fourier_forward_from(fourier *h, size_t first, batch in, cfloat *samples)
{
    if (!h->segments.count)
        return segment_forward(h, first, 0, in, samples);
    SCOPED_BY(scoped_batch_free) scoped_batch room = {h->e, NO_BATCH};
    TRY(batch_ensure(h->e, &room.images, in.members, in.coils));
    for (int j = 0; j < h->segments.count; j++) {
        h->e->ops->modulate(h->e, room.images, h->factors[j], in, 0);
        TRY(segment_forward(h, first, j, room.images, samples));
    }
    return VOLUTE_OK;
}

void fourier_energies(const fourier *h, const cfloat *samples, size_t coils, int problems, double *energies)
{
    memset(energies, 0, (size_t)problems * sizeof *energies);
    for (size_t i = 0; i < h->count; i++) {
        const sampling *s = &member_at(h, i)->sampling;
        double energy = s->trust ? 0 : total_power(samples, coils * s->count);
        for (size_t c = 0; c < coils; c++, samples += s->count)
            for (size_t l = 0; s->trust && l < s->count; l++)
                energy += s->trust[l] * cpower(samples[l]);
        energies[problems > 1 ? i : 0] += energy;
    }
}

volute_status fourier_full_psf(fourier *h, cfloat *psf)
{
    placed_trajectory bare = {h->members->path.on_device, h->members->path.exact, {NO_BATCH, NO_BATCH}};
    volute_status status = trajectory_point_spread(&bare, h->e, NULL);
    status = status == VOLUTE_OK ? trajectory_full_psf(&bare, h->e, psf) : status;
    bare.on_device = NULL;
    trajectory_free(&bare, h->e);
    return status;
}
