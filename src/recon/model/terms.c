#include "recon/model/terms.h"

#include "backend/buffers.h"

/* After this many time constants of decay, no signal is left. */
#define MOST_DECAY 15

static volute_status check_decay(term_set *t, const rate_table *samples, const rate_table *pixels)
{
    double low = INFINITY, high = 0, latest = 0;
    for (size_t i = 0; i < pixels->count; i++) {
        low = MIN(low, pixels->of[0][i]);
        high = MAX(high, pixels->of[0][i]);
    }
    for (size_t l = 0; l < samples->count; l++)
        latest = MAX(latest, fabs(samples->of[0][l]));
    t->middle_decay = (low + high) / 2;
    return t->middle_decay * latest <= MOST_DECAY ? VOLUTE_OK
                                                  : fail(VOLUTE_ERROR_LIMIT,
                                                         "R2* of about %.3g 1/s leaves no signal by the "
                                                         "readout's end at %.3g ms; check the units",
                                                         t->middle_decay, 1e3 * latest);
}

/* Writes the field's pixel factors to *factors, which the caller frees. */
static volute_status split_field(term_set *t, const term_inputs *in, int threads, cfloat **factors)
{
    rate_table samples = rates_in_rows(in->rates, &in->field), pixels;
    SCOPED double *values = NULL;
    TRY(rates_of_pixels(&pixels, &values, &in->field, &in->grid));
    if (pixels.of[0])
        TRY(check_decay(t, &samples, &pixels));
    TRY(ALLOCATE(t->field, 1));
    TRY(low_rank_find(t->field, &samples, &pixels, in->field.accuracy));
    TRY(ALLOCATE(*factors, t->field->terms * pixels.count));
    low_rank_evaluate(t->field, OF_PIXELS, &pixels, threads, *factors);

    return VOLUTE_OK;
}

volute_status terms_ensure(term_set *t, engine *e, const term_inputs *in)
{
    if (!IS_STALE(&t->made, *in))
        return VOLUTE_OK;
    const signal_terms *given = &in->given;
    size_t pixels = voxels_in(in->grid.size), own = given->count ? given->count / given->unknowns : 1;
    SCOPED cfloat *of_field = NULL;
    SCOPED cfloat *products = NULL;
    release(&t->field);
    t->middle_decay = 0;
    t->concomitant = in->field.concomitant;
    if (field_is_present(&in->field))
        TRY(split_field(t, in, e->threads, &of_field));
    size_t maps = own * (t->field ? t->field->terms : 1);
    t->unknowns = (int)MAX(given->unknowns, 1);
    t->count = (int)maps * t->unknowns;
    t->is_plain = !t->field && !given->count;

    if (given->of_pixels.values) {
        TRY(ALLOCATE(products, maps * pixels));
        for (size_t first = 0; first < maps; first += own)
            TRY(grid_take_nearest(&given->grid, given->of_pixels.values, own, &in->grid,
                                  products + first * pixels));
        for (size_t map = 0; of_field && map < maps; map++)
            for (size_t i = 0; i < pixels; i++)
                products[map * pixels + i] =
                    cmul(products[map * pixels + i], of_field[map / own * pixels + i]);
    }
    if (products || of_field) {
        TRY(batch_ensure(e, &t->of_pixels, (int)maps, 1));
        e->ops->upload(e, t->of_pixels, products ? products : of_field);
    } else {
        batch_free(e, &t->of_pixels);
    }
    return mark_made(&t->made);
}

void terms_free(term_set *t, engine *e)
{
    batch_free(e, &t->of_pixels);
    release(&t->field);
}

/* Multiplies each of the field's terms, which *out has on entry unless there is no field, by each given one.
 */
static volute_status multiply_by_given(const term_set *t, const signal_terms *given, const readout_set *r,
                                       sample_factors *out)
{
    SCOPED_ARRAY(values);
    SCOPED_ARRAY(powers);
    /* With no field, and with all the samples in their places, each run of them needs only one factor. */
    size_t stride = t->field || r->places.indices ? 1 : given->stride, count = r->count / stride;
    TRY(shared_create(&values, (size_t)t->count * count, sizeof(cfloat)));
    TRY(shared_create(&powers, count, sizeof(float)));
    for (size_t l = 0; l < count; l++) {
        const cfloat *own =
            given->of_samples.values + place_at(r, l * stride) / given->stride % given->period;
        size_t tick = t->field ? l % out->period : 0;
        double power = 0;
        for (size_t g = 0; g < given->count; g++, own += given->period) {
            power += cpower(*own) / (double)given->unknowns;
            for (size_t j = g, i = 0; j < (size_t)t->count; j += given->count, i++)
                values.values[j * count + l] =
                    t->field ? cmul(*own, out->values.values[i * out->period + tick]) : *own;
        }
        powers.reals[l] = (float)(out->powers.reals ? power * out->powers.reals[tick] : power);
    }
    shared_assign(&out->values, values);
    shared_assign(&out->powers, powers);
    out->period = count;
    out->stride = stride;
    return VOLUTE_OK;
}

volute_status terms_of_samples(const term_set *t, const signal_terms *given, const readout_set *r,
                               sample_factors *out)
{
    const field_map field = {.concomitant = t->concomitant};
    SCOPED_ARRAY(rates);
    shared_release(&out->values);
    shared_release(&out->powers);
    out->stride = 1;
    if (t->field) {
        TRY(rates_of_samples(&rates, &field, r, 1));
        rate_table samples = rates_in_rows(rates, &field);
        out->period = samples.count;
        TRY(shared_create(&out->values, t->field->terms * samples.count, sizeof(cfloat)));
        low_rank_evaluate(t->field, OF_SAMPLES, &samples, 1, out->values.values);
        if (t->middle_decay > 0)
            TRY(shared_create(&out->powers, samples.count, sizeof(float)));
        for (size_t l = 0; out->powers.reals && l < samples.count; l++)
            out->powers.reals[l] = (float)exp(-2 * t->middle_decay * samples.of[0][l]);
    }
    return given->count ? multiply_by_given(t, given, r, out) : VOLUTE_OK;
}
