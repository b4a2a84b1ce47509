#include "recon/model/problem.h"

/* In cells. A sample that is this far off its plane gets a phase error of 3e-4 on the volume's faces. */
#define PLANE_SLACK 1e-4

typedef void array_visitor(shared_array *slot);

static void visit_readouts(readout_set *r, array_visitor *visit)
{
    visit(&r->k);
    visit(&r->weights);
    visit(&r->places);
    visit(&r->times);
    visit(&r->moments);
}

static void visit_member(problem_member *m, array_visitor *visit)
{
    visit_readouts(&m->at, visit);
    visit(&m->samples);
}

static void visit_problem(problem *p, array_visitor *visit)
{
    shared_array *arrays[] = {&p->maps.values,      &p->field.hertz,     &p->field.decay,
                              &p->terms.of_samples, &p->terms.of_pixels, &p->penalties.anchor};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        visit(arrays[i]);
    visit_member(&p->first, visit);
    for (size_t i = 0; i < p->more; i++)
        visit_member(&p->rest[i], visit);
}

volute_status problem_copy(problem *to, const problem *from)
{
    problem copy = *from;
    copy.rest = NULL;
    copy.capacity = from->more;
    TRY(replace_copy(&copy.rest, from->more ? from->rest : NULL, from->more, sizeof *copy.rest));
    visit_problem(&copy, shared_hold);
    problem_free(to);
    *to = copy;
    return VOLUTE_OK;
}

void problem_free(problem *p)
{
    visit_problem(p, shared_release);
    free(p->rest);
    *p = (problem){0};
}

volute_status problem_add_member(problem *p, const problem_member *m)
{
    TRY(grow(&p->rest, &p->capacity, p->more + 1, sizeof *p->rest));
    p->rest[p->more] = *m;
    visit_member(&p->rest[p->more++], shared_hold);
    return VOLUTE_OK;
}

void maps_assign(coil_maps *to, coil_maps from)
{
    shared_assign(&to->values, from.values);
    *to = from;
}

void field_assign(field_map *to, field_map from)
{
    shared_assign(&to->hertz, from.hertz);
    shared_assign(&to->decay, from.decay);
    *to = from;
}

void terms_assign(signal_terms *to, signal_terms from)
{
    shared_assign(&to->of_samples, from.of_samples);
    shared_assign(&to->of_pixels, from.of_pixels);
    *to = from;
}

void readouts_assign(readout_set *to, readout_set from)
{
    visit_readouts(&from, shared_hold);
    visit_readouts(to, shared_release);
    *to = from;
}

void member_free(problem_member *m)
{
    visit_member(m, shared_release);
}

void readouts_find_planes(readout_set *r, size_t depth)
{
    r->planes = depth > 1 ? depth : 0;
    for (size_t l = 0; r->planes && l < r->count; l++) {
        double cells = fabs((double)r->k.reals[3 * l + 2] * (double)depth);
        r->planes = fabs(cells - (int)(cells + 0.5)) > PLANE_SLACK ? 0 : depth;
    }
}

bool readouts_equal(const readout_set *a, const readout_set *b)
{
    return shared_equal(a->k, b->k) && shared_equal(a->weights, b->weights) &&
           shared_equal(a->places, b->places) && shared_equal(a->times, b->times) &&
           shared_equal(a->moments, b->moments);
}

stamp problem_stamp(const problem *p)
{
    return hash_bytes(hash_bytes(HASH_SEED, p, offsetof(problem, rest)), p->rest, p->more * sizeof *p->rest);
}

bool is_stack(const problem *p)
{
    for (size_t i = 0; i < members_in(p); i++)
        if (member_of(p, i)->at.planes != p->grid.size[2])
            return false;
    return true;
}
