#include "recon/calibrate/steps.h"

#include <string.h>

#include "core/memory.h"

/* A rough image gains nothing from more samples for each pixel than this. */
#define ENOUGH_SAMPLES 3.0

/* Makes a member of the listed runs of `length` samples. */
static volute_status take_runs(problem_member *m, const problem *whole, const size_t *runs, size_t count,
                               size_t length)
{
    const problem_member *from = &whole->first;
    size_t axes = axes_for(whole->grid.size);
    *m = (problem_member){.at = {.count = count * length, .planes = from->at.planes}};
    TRY(shared_create(&m->at.k, axes * m->at.count, sizeof(float)));
    TRY(shared_create(&m->at.places, m->at.count, sizeof(uint32_t)));
    TRY(shared_create(&m->samples, whole->coils * m->at.count, sizeof(cfloat)));
    if (from->at.weights.reals)
        TRY(shared_create(&m->at.weights, m->at.count, sizeof(float)));
    for (size_t i = 0; i < count; i++) {
        size_t first = runs[i] * length, to = i * length;
        memcpy(m->at.k.reals + axes * to, from->at.k.reals + axes * first, axes * length * sizeof(float));
        for (size_t l = 0; l < length; l++)
            m->at.places.indices[to + l] = (uint32_t)(first + l);
        if (from->at.weights.reals)
            memcpy(m->at.weights.reals + to, from->at.weights.reals + first, length * sizeof(float));
        for (size_t c = 0; c < whole->coils; c++)
            memcpy(m->samples.values + c * m->at.count + to,
                   from->samples.values + c * from->at.count + first, length * sizeof(cfloat));
    }
    return VOLUTE_OK;
}

volute_status problem_of_steps(problem *split, const problem *whole)
{
    problem like = *whole;
    like.terms = (signal_terms){0};
    like.field = (field_map){0};
    for (size_t step = 0; step < whole->terms.steps; step++) {
        SCOPED_BY(member_free) problem_member m = {0};
        TRY(take_runs(&m, whole, &step, 1, whole->first.at.count / whole->terms.steps));
        shared_release(&m.at.places); /* so that steps which are sampled alike share a transform */
        like.first = m;
        TRY(step ? problem_add_member(split, &m) : problem_copy(split, &like));
    }
    return VOLUTE_OK;
}

void keep_first_unknown(problem *p)
{
    const signal_terms *t = &p->terms;
    const readout_set *at = &p->first.at;
    double norm = 1 / sqrt(t->power);
    for (size_t l = 0; l < at->count; l++) {
        cfloat factor = cscale(cconj(t->of_samples.values[place_at(at, l) / t->stride % t->period]), norm);
        for (size_t i = l; i < p->coils * at->count; i += at->count)
            p->first.samples.values[i] = cmul(p->first.samples.values[i], factor);
    }
    terms_assign(&p->terms, (signal_terms){0});
}

volute_status problem_of_first_unknown(problem *plain, const problem *whole)
{
    size_t steps = whole->terms.steps, length = whole->first.at.count / steps, count = 0;
    double share = ENOUGH_SAMPLES * (double)voxels_in(whole->grid.size) / (double)whole->first.at.count;
    SCOPED_BY(member_free) problem_member m = {0};
    SCOPED size_t *runs = NULL;
    problem like = *whole;
    TRY(ALLOCATE(runs, steps));
    /* Evenly spaced steps could fall into step with the order of the arms, and leave wide gaps in angle. */
    for (size_t step = 0; step < steps; step++)
        if (step == 0 || (!whole->terms.stand_alone && golden_share(step / 3 * (step / 3)) < share))
            runs[count++] = step;
    TRY(take_runs(&m, whole, runs, count, length));
    like.first = m;
    like.field = (field_map){0};
    like.terms = whole->terms.stand_alone ? (signal_terms){0} : whole->terms;
    TRY(problem_copy(plain, &like));
    if (!whole->terms.stand_alone)
        keep_first_unknown(plain);
    return VOLUTE_OK;
}
