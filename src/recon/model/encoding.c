#include "recon/model/encoding.h"

#include "backend/buffers.h"

/* Members that have the first one's rates add nothing. */
static volute_status gather_rates(const encoding *op, const field_map *field, shared_array *rates)
{
    SCOPED readout_set *sets = NULL;
    size_t count = 0;
    TRY(ALLOCATE(sets, (size_t)op->transforms.period));
    for (int i = 0; i < op->transforms.period; i++) {
        const readout_set *r = &op->transforms.at[i].at;
        if (!i || r->places.memory || !shared_equal(r->times, sets->times) ||
            !shared_equal(r->moments, sets->moments))
            sets[count++] = *r;
    }
    return rates_of_samples(rates, field, sets, count);
}

static volute_status set_terms(encoding *op, const problem *p)
{
    SCOPED_ARRAY(rates);
    if (has_field(p) && !is_blurred(p))
        TRY(gather_rates(op, &p->field, &rates));
    shared_merge(&rates, op->rates);
    shared_assign(&op->rates, rates);
    TRY(terms_ensure(
        &op->terms, op->e,
        &(term_inputs){p->grid, rates.memory ? p->field : (field_map){.accuracy = 0}, p->terms, rates}));
    for (int i = 0; i < op->transforms.period; i++)
        TRY(transform_ensure_factors(&op->transforms.at[i], op->e, &op->terms, &p->terms));
    return VOLUTE_OK;
}

static void drop_blur(encoding *op)
{
    blur_free(&op->blur, op->e);
    batch_free(op->e, &op->blurred[0]);
    batch_free(op->e, &op->blurred[1]);
}

static volute_status set_blur(encoding *op, const problem *p)
{
    for (int i = 0; i < 2 && is_blurred(p); i++)
        TRY(batch_ensure(op->e, &op->blurred[i], op->members, op->images));
    return is_blurred(p) ? blur_ensure(&op->blur, op->e, p, op->members) : VOLUTE_OK;
}

static volute_status set_maps(encoding *op, const problem *problems)
{
    op->sets = 1;
    for (int i = 1; i < op->problems; i++)
        op->sets = shared_equal(problems[i].maps.values, problems->maps.values) ? op->sets : op->problems;
    if (has_maps(problems))
        TRY(device_maps_ensure(&op->maps, op->e, op->sets, op->coils));
    else
        device_maps_free(&op->maps, op->e);
    if (op->sets > 1)
        TRY(batch_ensure(op->e, &op->one_set, 1, op->maps.parts->coils));
    for (int i = 0; i < MAX_PROBLEMS; i++) {
        problem p = i < op->sets ? problems[i] : (problem){0};
        p.maps.values =
            shared_equal(p.maps.values, op->sent[i].maps.values) ? op->sent[i].maps.values : p.maps.values;
        maps_assign(&op->sent[i].maps, p.maps);
        op->sent[i].grid = p.grid;
        const stamp inputs[] = {STAMP_OF(p.maps), STAMP_OF(p.grid), p.coils, (stamp)op->sets};
        if (!IS_STALE(&op->sent[i].made, inputs))
            continue;
        if (has_maps(&p))
            TRY(device_maps_send(&op->maps, op->e, i, &p));
        mark_made(&op->sent[i].made);
    }
    return VOLUTE_OK;
}

volute_status encoding_set(encoding *op, const problem *problems, int count)
{
    op->members = batch_members(problems, count);
    op->problems = count;
    op->coils = (int)problems->coils;
    op->images = (int)images_in(problems);
    TRY(transforms_set(&op->transforms, op->e, problems, count));
    if (!is_blurred(problems))
        drop_blur(op);
    TRY(set_terms(op, problems));
    TRY(set_blur(op, problems));
    TRY(set_maps(op, problems));
    const stamp parts[] = {op->transforms.version, op->terms.made.version, op->blur.made.version,
                           STAMP_OF(op->sent),     (stamp)op->members,     (stamp)count};
    op->version = STAMP_OF(parts);
    return VOLUTE_OK;
}

void encoding_trim(encoding *op)
{
    batch_free(op->e, &op->term);
    batch_free(op->e, &op->coil_images);
    samples_free(op->e, &op->rows[0]);
    samples_free(op->e, &op->rows[1]);
    op->row_values[0] = op->row_values[1] = 0;
}

void encoding_free(encoding *op)
{
    transforms_free(&op->transforms, op->e);
    terms_free(&op->terms, op->e);
    drop_blur(op);
    shared_release(&op->rates);
    device_maps_free(&op->maps, op->e);
    for (int i = 0; i < MAX_PROBLEMS; i++)
        shared_release(&op->sent[i].maps.values);
    batch_free(op->e, &op->one_set);
    encoding_trim(op);
}

/* The coils go through the transform in parts, as the maps lie on the device. */
static int count_parts(const encoding *op)
{
    return MAX(op->maps.count, 1);
}

/* A single plain term needs no batch of its own, unless it has to be picked out for the maps. */
static bool splits_terms(const encoding *op)
{
    return !op->terms.is_plain || (op->maps.parts && op->members > 1);
}

/* `rows` is how many of op->rows are needed, from the last one back. */
static volute_status make_room(encoding *op, int member, int rows)
{
    engine *e = op->e;
    int coils = op->coils / count_parts(op);
    size_t values = op->terms.is_plain ? 0 : (size_t)coils * transform_of(op, member)->at.count;
    if (splits_terms(op))
        TRY(batch_ensure(e, &op->term, 1, op->images / op->terms.unknowns));
    if (op->maps.parts)
        TRY(batch_ensure(e, &op->coil_images, 1, coils));

    for (int i = 2 - rows; i < 2; i++) {
        if (values <= op->row_values[i])
            continue;
        samples_free(e, &op->rows[i]);
        op->row_values[i] = 0;
        TRY(e->ops->samples_create(e, &op->rows[i], values));
        op->row_values[i] = values;
    }
    return VOLUTE_OK;
}

batch encoding_maps(const encoding *op, int member, int part)
{
    if (op->sets == 1)
        return op->maps.parts[part];
    op->e->ops->copy_member(op->e, op->one_set, 0, op->maps.parts[part], member);
    return op->one_set;
}

/* Multiplies one part's samples by the factors of term j, or by the weights if j is negative. */
static void weigh(const encoding *op, int member, sample_rows out, sample_rows in, int j, unsigned flags)
{
    const member_transform *m = transform_of(op, member);
    sample_pass pass = {out, in,   m->sent_weights, op->coils / count_parts(op), m->at.count, m->at.count,
                        1,   flags};
    if (j >= 0) {
        pass.factors = (sample_rows){m->sent_factors.memory, j, false};
        pass.period = m->factors.period;
        pass.stride = m->factors.stride;
    }
    op->e->ops->weigh_samples(op->e, &pass);
}

static volute_status forward_part(const encoding *op, int member, int part, batch in, sample_rows out)
{
    engine *e = op->e;
    const member_transform *m = transform_of(op, member);
    batch maps = op->maps.parts ? encoding_maps(op, member, part) : NO_BATCH,
          term = splits_terms(op) ? op->term : in;
    for (int j = 0; j < op->terms.count; j++) {
        if (splits_terms(op))
            e->ops->split_terms(
                e, &(term_pass){in, op->terms.of_pixels, term, member, op->terms.unknowns, j, false}, -1);
        if (maps.memory)
            e->ops->modulate(e, op->coil_images, maps, term, 0);
        batch seen = maps.memory ? op->coil_images : term;
        TRY(trajectory_forward(&m->path, e, op->transforms.planes, seen, member % seen.members,
                               op->terms.is_plain ? out : op->rows[1]));
        if (!op->terms.is_plain)
            weigh(op, member, out, op->rows[1], j, j ? MODULATE_ADD : 0);
    }
    return VOLUTE_OK;
}

/* The first part sets the member of `out`, and the others add to it. */
static volute_status adjoint_part(const encoding *op, int member, int part, const placed_trajectory *path,
                                  sample_rows in, batch out)
{
    engine *e = op->e;
    batch maps = op->maps.parts ? encoding_maps(op, member, part) : NO_BATCH,
          term = splits_terms(op) ? op->term : out;
    batch seen = maps.memory ? op->coil_images : term;
    for (int j = 0; j < op->terms.count; j++) {
        if (!op->terms.is_plain)
            weigh(op, member, op->rows[1], in, j, MODULATE_CONJUGATE);
        TRY(trajectory_adjoint(path, e, op->transforms.planes, op->terms.is_plain ? in : op->rows[1], seen,
                               member % seen.members));
        if (maps.memory)
            e->ops->modulate(e, term, maps, op->coil_images,
                             MODULATE_CONJUGATE | (part && !splits_terms(op) ? MODULATE_ADD : 0));
        if (splits_terms(op))
            e->ops->split_terms(
                e, &(term_pass){out, op->terms.of_pixels, term, member, op->terms.unknowns, j, part || j}, 1);
    }
    return VOLUTE_OK;
}

volute_status encoding_forward(encoding *op, int member, batch in, cfloat *samples)
{
    size_t each = (size_t)(op->coils / count_parts(op)) * transform_of(op, member)->at.count;
    TRY(make_room(op, member, 2));
    if (op->blurred->memory)
        TRY(blur_apply(&op->blur, op->e, member, in, op->blurred[0], -1));
    for (int part = 0; part < count_parts(op); part++, samples += each) {
        TRY(forward_part(op, member, part, op->blurred->memory ? op->blurred[0] : in,
                         op->terms.is_plain ? rows_on_host(samples) : op->rows[0]));
        if (!op->terms.is_plain)
            TRY(op->e->ops->download_samples(op->e, op->rows[0], samples, each));
    }
    return VOLUTE_OK;
}

volute_status encoding_adjoint(encoding *op, int member, const cfloat *samples, const float *weights,
                               batch out)
{
    const member_transform *m = transform_of(op, member);
    size_t count = m->at.count, each = (size_t)(op->coils / count_parts(op)) * count;
    SCOPED cfloat *products = NULL;
    bool uploads = !op->terms.is_plain && !op->e->is_host;
    TRY(make_room(op, member, 1 + uploads));
    if (weights)
        TRY(ALLOCATE(products, each));
    for (int part = 0; part < count_parts(op); part++, samples += each) {
        for (size_t first = 0; weights && first < each; first += count)
            for (size_t l = 0; l < count; l++)
                products[first + l] =
                    (cfloat){samples[first + l].re * weights[l], samples[first + l].im * weights[l]};
        const cfloat *weighted = weights ? products : samples;
        if (uploads)
            op->e->ops->upload_samples(op->e, op->rows[0], weighted, each);
        TRY(adjoint_part(op, member, part, &m->path, uploads ? op->rows[0] : rows_on_host(weighted),
                         op->blurred->memory ? op->blurred[1] : out));
    }
    return op->blurred->memory ? blur_apply(&op->blur, op->e, member, op->blurred[1], out, 1) : VOLUTE_OK;
}

/* The way there is always the NUFFT, so the way back must be too, or T would not be Hermitian. */
volute_status encoding_round_trip(encoding *op, int member, batch in, batch out)
{
    const member_transform *m = transform_of(op, member);
    const placed_trajectory by_nufft = {.on_device = m->path.on_device};
    TRY(make_room(op, member, 2));
    for (int part = 0; part < count_parts(op); part++) {
        TRY(forward_part(op, member, part, in, op->rows[0]));
        if (m->sent_weights.memory)
            weigh(op, member, op->rows[0], op->rows[0], -1, 0);
        TRY(adjoint_part(op, member, part, &by_nufft, op->rows[0], out));
    }
    return VOLUTE_OK;
}

volute_status encoding_data(encoding *op, const problem *problems, batch out, double *energies)
{
    for (int i = 0; i < op->members; i++) {
        const problem_member *m = batch_member(problems, op->problems, i);
        const float *weights = m->at.weights.reals;
        double energy = weights ? 0 : total_power(m->samples.values, problems->coils * m->at.count);
        for (size_t c = 0; weights && c < problems->coils; c++)
            for (size_t l = 0; l < m->at.count; l++)
                energy += weights[l] * cpower(m->samples.values[c * m->at.count + l]);
        energies[i % op->problems] = i < op->problems ? energy : energies[0] + energy;
        TRY(encoding_adjoint(op, i, m->samples.values, weights, out));
    }
    return VOLUTE_OK;
}
