#include "recon/model.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/buffers.h"
#include "recon/psf.h"

volute_status model_set_trajectory(model *m, const float *k, size_t count, int transform)
{
    engine *e = m->e;
    m->k = k;
    m->count = count;
    m->exact = transform == TRANSFORM_AUTO ? e->ops->prefers_exact(e, count) : transform == TRANSFORM_EXACT;
    m->has_psf = false;
    release(&m->weights);
    TRY(e->ops->set_trajectory(e, k, count));
    return stack_ensure(e, &m->scratch, 1);
}

volute_status model_set_field(model *m, const field_map *field)
{
    size_t pixels = pixels_of(m->e->shape);
    SCOPED cfloat *factor = NULL;
    m->has_psf = m->has_psf && !m->segments.count && !field_is_set(field);
    TRY(segments_create(&m->segments, field, pixels));
    TRY(ALLOCATE(factor, m->segments.count ? pixels : 0));
    for (int j = 0; j < m->segments.count; j++) {
        segment_factor(&m->segments, field, j, pixels, factor);
        TRY(stack_ensure(m->e, &m->factors[j], 1));
        m->e->ops->upload(m->e, m->factors[j], factor);
    }
    return VOLUTE_OK;
}

void model_free(model *m)
{
    for (int j = 0; j < MAX_SEGMENTS; j++) {
        spectrum_free(m->e, &m->transfer[j]);
        stack_free(m->e, &m->factors[j]);
    }
    segments_free(&m->segments);
    preconditioner_free(&m->inverse, m->e);
    stack_free(m->e, &m->before);
    stack_free(m->e, &m->after);
    stack_free(m->e, &m->scratch);
    release(&m->psf);
    release(&m->weights);
}

enum { ALL_SEGMENTS = -1 };

/* What sample l is multiplied by in segment j of H. */
static cfloat sample_factor(const model *m, int j, size_t l)
{
    const segments *s = &m->segments;
    if (m->held_out && m->held_out[l])
        return (cfloat){0, 0};
    if (!s->count)
        return (cfloat){1, 0};
    return cscale(s->common[l % s->readout],
                  j == ALL_SEGMENTS ? 1 : s->weights[(size_t)j * s->readout + l % s->readout]);
}

/* Sets m->psf to G for segment j of T. */
static volute_status weighted_psf(model *m, int j)
{
    SCOPED float *weights = NULL;
    if (m->held_out || m->segments.count) {
        TRY(ALLOCATE(weights, m->count));
        for (size_t l = 0; l < m->count; l++)
            weights[l] = cmul(sample_factor(m, j, l), cconj(sample_factor(m, ALL_SEGMENTS, l))).re;
    }
    return psf_compute(m->e, m->exact, m->k, weights, m->count, m->scratch, m->psf);
}

volute_status model_ensure_psf(model *m)
{
    if (m->has_psf)
        return VOLUTE_OK;
    engine *e = m->e;
    SCOPED float *values = NULL;
    if (!m->psf)
        TRY(ALLOCATE(m->psf, 2 * pixels_of(e->shape)));
    TRY(ALLOCATE(values, bins_of(e->shape, 2)));
    m->inverse_fits = FITS_NOTHING;
    for (int j = 0; j < MAX(m->segments.count, 1); j++) {
        TRY(weighted_psf(m, j));
        TRY(psf_spectrum(e, m->psf, NULL, values));
        TRY(spectrum_store(e, &m->transfer[j], 2, values));
    }
    /* The preconditioner knows only the middle of the field's range. */
    if (m->segments.count)
        TRY(weighted_psf(m, ALL_SEGMENTS));
    m->has_psf = true;
    return VOLUTE_OK;
}

volute_status model_fit_preconditioner(model *m, const cfloat *maps, size_t coils)
{
    if (m->inverse_fits == (maps ? FITS_MAPS : FITS_NO_MAPS))
        return VOLUTE_OK;
    m->inverse_fits = FITS_NOTHING;
    SCOPED coherence *window = NULL;
    SCOPED float *values = NULL;
    TRY(ALLOCATE(window, 1));
    TRY(ALLOCATE(values, bins_of(m->e->shape, 1)));
    TRY(coherence_measure(window, m->e->shape, maps, coils));
    TRY(psf_spectrum(m->e, m->psf, window, values));
    TRY(preconditioner_set(&m->inverse, m->e, values, psf_at(m->psf, m->e->shape, 0, 0).re));
    m->inverse_fits = maps ? FITS_MAPS : FITS_NO_MAPS;
    return VOLUTE_OK;
}

void model_forget_maps(model *m)
{
    if (m->inverse_fits == FITS_MAPS)
        m->inverse_fits = FITS_NOTHING;
}

volute_status model_prepare(model *m, int planes)
{
    if (!m->segments.count)
        return VOLUTE_OK;
    TRY(stack_ensure(m->e, &m->before, planes));
    return stack_ensure(m->e, &m->after, planes);
}

static void add_segment(const model *m, int j, stack out)
{
    m->e->ops->modulate(m->e, out, m->factors[j], m->after, MODULATE_CONJUGATE | (j ? MODULATE_ADD : 0));
}

void model_apply(const model *m, stack in, stack maps, stack out)
{
    engine *e = m->e;
    if (!m->segments.count)
        e->ops->filter(e, m->transfer[0], in, maps, out);
    for (int j = 0; j < m->segments.count; j++) {
        e->ops->modulate(e, m->before, m->factors[j], in, 0);
        e->ops->filter(e, m->transfer[j], m->before, maps, m->after);
        add_segment(m, j, out);
    }
}

volute_status model_adjoint(model *m, const cfloat *samples, stack out)
{
    engine *e = m->e;
    if (!m->segments.count && !m->held_out)
        return e->ops->adjoint(e, m->exact, samples, out);
    size_t total = (size_t)out.planes * m->count;
    SCOPED cfloat *weighted = NULL;
    TRY(ALLOCATE(weighted, total));
    TRY(model_prepare(m, out.planes));
    for (int j = 0; j < MAX(m->segments.count, 1); j++) {
        for (size_t l = 0; l < m->count; l++) {
            cfloat factor = cconj(sample_factor(m, j, l));
            for (size_t at = l; at < total; at += m->count)
                weighted[at] = cmul(samples[at], factor);
        }
        TRY(e->ops->adjoint(e, m->exact, weighted, m->segments.count ? m->after : out));
        if (m->segments.count)
            add_segment(m, j, out);
    }
    return VOLUTE_OK;
}

/* It predicts the samples that are held out, too. */
volute_status model_forward(model *m, stack in, cfloat *samples)
{
    engine *e = m->e;
    const segments *s = &m->segments;
    if (!s->count)
        return e->ops->forward(e, in, samples);
    size_t total = (size_t)in.planes * m->count;
    SCOPED cfloat *part = NULL;
    TRY(ALLOCATE(part, total));
    TRY(model_prepare(m, in.planes));
    memset(samples, 0, total * sizeof *samples);
    for (int j = 0; j < s->count; j++) {
        e->ops->modulate(e, m->before, m->factors[j], in, 0);
        TRY(e->ops->forward(e, m->before, part));
        for (size_t at = 0; at < total; at++) {
            size_t i = at % s->readout;
            samples[at] = cadd(samples[at],
                               cmul(part[at], cscale(s->common[i], s->weights[(size_t)j * s->readout + i])));
        }
    }
    return VOLUTE_OK;
}

volute_status model_full_psf(model *m, cfloat *psf)
{
    image_shape s = m->e->shape;
    SCOPED cfloat *half = NULL;
    TRY(ALLOCATE(half, 2 * pixels_of(s)));
    TRY(psf_compute(m->e, m->exact, m->k, NULL, m->count, m->scratch, half));
    for (int v = 1 - s.ny; v < s.ny; v++)
        for (int u = 1 - s.nx; u < s.nx; u++)
            *psf++ = v < 0 ? cconj(psf_at(half, s, -u, -v)) : psf_at(half, s, u, v);
    return VOLUTE_OK;
}
