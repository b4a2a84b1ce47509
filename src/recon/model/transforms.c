#include "recon/model/transforms.h"

#include <string.h>

#include "backend/buffers.h"
#include "core/options.h"

BEGIN_KEYS
typedef struct {
    shared_array k;
    size_t count, transform;
    key_flag is_stack;
} placement;
END_KEYS

static volute_status place(member_transform *m, engine *e, placement in)
{
    if (!IS_STALE(&m->placed, in))
        return VOLUTE_OK;
    bool exact =
        in.transform == TRANSFORM_AUTO ? e->ops->prefers_exact(e, in.count) : in.transform == TRANSFORM_EXACT;
    TRY(trajectory_place(&m->path, e, in.k.reals, in.count, in.is_stack, exact));
    return mark_made(&m->placed);
}

static int find_period(const problem *problems, int count)
{
    int period = 1;
    for (int i = 1; i < batch_members(problems, count); i++)
        if (!readouts_equal(&batch_member(problems, count, i)->at,
                            &batch_member(problems, count, i % period)->at))
            i = period++;
    return period;
}

/* Gives slot i those readouts. A window that slides along a movie finds most of them in the later slots. Any
 * array that equals the slot's own is taken as that one, so that what was made from it stays. */
static void take_readouts(transform_list *list, size_t i, readout_set wanted)
{
    member_transform *m = &list->at[i], *found = m;
    while (found < list->at + list->capacity && !shared_equal(found->at.k, wanted.k))
        found++;
    if (found < list->at + list->capacity) {
        member_transform displaced = *m;
        *m = *found;
        *found = displaced;
    }
    shared_array *fresh[] = {&wanted.k, &wanted.weights, &wanted.places, &wanted.times, &wanted.moments};
    const shared_array own[] = {m->at.k, m->at.weights, m->at.places, m->at.times, m->at.moments};
    for (size_t a = 0; a < COUNT_OF(fresh); a++)
        *fresh[a] = shared_equal(*fresh[a], own[a]) ? own[a] : *fresh[a];
    readouts_assign(&m->at, wanted);
}

volute_status transforms_set(transform_list *list, engine *e, const problem *problems, int count)
{
    size_t had = list->capacity, period = (size_t)find_period(problems, count);
    TRY(grow(&list->at, &list->capacity, period, sizeof *list->at));
    memset(list->at + had, 0, (list->capacity - had) * sizeof *list->at);
    list->period = (int)period;
    list->version = HASH_SEED;
    list->is_stack = true;
    for (int i = 0; i < count; i++)
        list->is_stack = list->is_stack && is_stack(&problems[i]);
    for (size_t i = 0; i < period; i++) {
        member_transform *m = &list->at[i];
        take_readouts(list, i, batch_member(problems, count, (int)i)->at);
        TRY(place(m, e, (placement){m->at.k, m->at.count, problems->transform, list->is_stack}));
        list->version =
            hash_bytes(hash_bytes(list->version, &m->at, sizeof m->at), &m->placed, sizeof m->placed);
    }
    return e->shape.nz > 1 ? planes_ensure(e, &list->planes, 1, 1, trajectory_depth(e->shape, list->is_stack))
                           : VOLUTE_OK;
}

void transforms_free(transform_list *list, engine *e)
{
    for (member_transform *m = list->at; m < list->at + list->capacity; m++) {
        readouts_assign(&m->at, (readout_set){0});
        trajectory_free(&m->path, e);
        shared_release(&m->factors.values);
        shared_release(&m->factors.powers);
        samples_free(e, &m->sent_factors);
        samples_free(e, &m->sent_weights);
    }
    free(list->at);
    batch_free(e, &list->planes);
}

static volute_status send(engine *e, sample_rows *to, const cfloat *values, size_t count)
{
    TRY(e->ops->samples_create(e, to, count));
    e->ops->upload_samples(e, *to, values, count);
    return VOLUTE_OK;
}

volute_status transform_ensure_factors(member_transform *m, engine *e, const term_set *terms,
                                       const signal_terms *given)
{
    const stamp inputs[] = {terms->is_plain ? 0 : terms->made.version, terms->is_plain ? 0 : STAMP_OF(m->at)};
    SCOPED cfloat *weights = NULL;
    if (!IS_STALE(&m->factors_made, inputs))
        return VOLUTE_OK;
    samples_free(e, &m->sent_factors);
    samples_free(e, &m->sent_weights);
    TRY(terms_of_samples(terms, given, &m->at, &m->factors));
    if (!terms->is_plain)
        TRY(send(e, &m->sent_factors, m->factors.values.values, (size_t)terms->count * m->factors.period));
    if (!terms->is_plain && m->at.weights.reals) {
        TRY(ALLOCATE(weights, m->at.count));
        for (size_t l = 0; l < m->at.count; l++)
            weights[l].re = m->at.weights.reals[l];
        TRY(send(e, &m->sent_weights, weights, m->at.count));
    }
    return mark_made(&m->factors_made);
}

volute_status transform_ensure_lags(member_transform *m, engine *e)
{
    const struct {
        stamp placed;
        shared_array weights, powers;
    } in = {m->placed.version, m->at.weights, m->factors.powers};
    SCOPED float *products = NULL;
    if (!IS_STALE(&m->lags_made, in))
        return VOLUTE_OK;
    if (in.powers.reals)
        TRY(ALLOCATE(products, m->at.count));
    for (size_t l = 0; products && l < m->at.count; l++)
        products[l] = in.powers.reals[l / m->factors.stride % m->factors.period] * weight_at(&m->at, l);
    const float *factors = products ? products : in.weights.reals;
    double sum = factors ? 0 : (double)m->at.count;
    for (size_t l = 0; factors && l < m->at.count; l++)
        sum += factors[l];
    m->diagonal = sum / (double)voxels_of(e->shape);
    TRY(trajectory_point_spread(&m->path, e, factors, &m->path.lags));
    return mark_made(&m->lags_made);
}
