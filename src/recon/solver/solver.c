/* Setting a solver to a problem. conjugate_gradient.c runs it. */
#include "recon/solver/solver.h"

#include <string.h>

#include "backend/buffers.h"

/* Makes the call. If that changed `version`, its time counts for the stage once the device has caught up. */
#define TIMED(s, stage, version, call)                                                                       \
    do {                                                                                                     \
        stamp before_ = (version);                                                                           \
        double began_ = stage_begin((s)->clock);                                                             \
        TRY(call);                                                                                           \
        if ((s)->clock && (version) != before_) {                                                            \
            TRY((s)->op.e->ops->finish((s)->op.e));                                                          \
            stage_end((s)->clock, stage, began_);                                                            \
        }                                                                                                    \
    } while (0)

void solver_free(solver *s)
{
    engine *e = s->op.e;
    if (e) {
        penalty_pass_free(&s->penalties, e);
        iterate_free(e, &s->x);
        preconditioner_free(&s->inverse, e);
        batch_free(e, &s->data);
        normal_free(&s->normal, e);
        encoding_free(&s->op);
        e->ops->engine_destroy(e);
    }
    shared_release(&s->density.areas);
    *s = (solver){.on = s->on, .clock = s->clock};
}

static volute_status ensure_engine(solver *s, const problem *p)
{
    image_shape shape = shape_for(p->grid.size);
    if (s->op.e && memcmp(&s->op.e->shape, &shape, sizeof shape) != 0)
        solver_free(s);
    if (!s->op.e)
        TRY(s->on.device->ops->engine_create(&s->op.e, s->on.device, shape,
                                             MAX(s->on.threads, s->on.most_threads)));
    s->op.e->threads = MIN(s->on.threads, s->op.e->most_threads);
    return VOLUTE_OK;
}

static volute_status place(solver *s, const problem *problems, int count)
{
    TRY(ensure_engine(s, problems));
    return transforms_set(&s->op.transforms, s->op.e, problems, count);
}

volute_status solver_place(solver *s, const problem *problems, int count)
{
    TIMED(s, STAGE_PLAN, s->op.transforms.version, place(s, problems, count));
    return VOLUTE_OK;
}

static volute_status encode(solver *s, const problem *problems, int count)
{
    TRY(ensure_engine(s, problems));
    return encoding_set(&s->op, problems, count);
}

volute_status solver_encode(solver *s, const problem *problems, int count)
{
    TIMED(s, STAGE_PLAN, s->op.version, encode(s, problems, count));
    return VOLUTE_OK;
}

volute_status solver_set_normal(solver *s, const problem *problems, int count)
{
    TRY(solver_encode(s, problems, count));
    TIMED(s, STAGE_PSF, s->normal.made.version, normal_ensure(&s->normal, &s->op, NORMAL_CHEAPEST));
    return VOLUTE_OK;
}

static volute_status ensure_data(solver *s, const problem *problems)
{
    stamp inputs = s->op.version;
    for (int i = 0; i < s->op.members; i++)
        inputs =
            hash_bytes(inputs, &batch_member(problems, s->op.problems, i)->samples, sizeof(shared_array));
    if (!derived_is_stale(&s->data_made, inputs))
        return VOLUTE_OK;
    TRY(batch_ensure(s->op.e, &s->data, s->op.members, s->op.images));
    TRY(encoding_data(&s->op, problems, s->data, s->energies));
    return mark_made(&s->data_made);
}

static volute_status prepare_run(solver *s, const problem *problems)
{
    engine *e = s->op.e;
    shared_array anchor = problems->penalties.anchor;
    TRY(preconditioner_update(&s->inverse, &s->normal, &s->op));
    TRY(iterate_ensure(e, &s->x, s->op.members, s->op.images));
    s->x.problems = s->op.problems;
    if (!anchor.values) {
        batch_free(e, &s->x.anchor);
        return VOLUTE_OK;
    }
    TRY(batch_ensure(e, &s->x.anchor, 1, s->op.images));
    return images_upload(e, s->x.anchor, anchor.values);
}

volute_status solver_set(solver *s, const problem *problems, int count)
{
    TRY(solver_set_normal(s, problems, count));
    TIMED(s, STAGE_ADJOINT, s->data_made.version, ensure_data(s, problems));
    TIMED(s, STAGE_PLAN, s->inverse.made.version, prepare_run(s, problems));
    return VOLUTE_OK;
}

volute_status solver_set_without_data(solver *s, const problem *p)
{
    TRY(solver_set_normal(s, p, 1));
    s->data_made = (derived){0};
    TRY(batch_ensure(s->op.e, &s->data, s->op.members, s->op.images));
    return prepare_run(s, p);
}

volute_status solver_density(solver *s, const problem *p, shared_array given, int passes)
{
    TRY(solver_place(s, p, 1));
    return density_ensure(&s->density, s->op.e, &s->op.transforms, given, passes);
}
