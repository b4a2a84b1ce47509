#include "recon/solver/blurred_solve.h"

#include "backend/buffers.h"
#include "core/maths/reframe.h"
#include "recon/fitted.h"
#include "recon/model/variants.h"

typedef struct {
    problem at[MAX_PROBLEMS];
} problem_batch;

static void problem_batch_free(problem_batch *b)
{
    for (int i = 0; i < MAX_PROBLEMS; i++)
        problem_free(&b->at[i]);
}

/* Copies `count` images from one grid to the other, with the brightness that they have there. */
static void move_images(const cfloat *in, const image_grid *from, cfloat *out, const image_grid *to,
                        size_t count)
{
    double gain = coarse_gain(to, from);
    reframe(in, from->size, out, to->size, count, sizeof *in, PAD_WITH_ZEROS);
    for (size_t i = 0; i < count * voxels_in(to->size); i++)
        out[i] = cscale(out[i], gain);
}

/* Adds sign times the signal of the solver's images to the members' samples. */
static volute_status add_signal(solver *s, double sign, problem *problems)
{
    for (int i = 0; i < s->op.members; i++) {
        problem_member *m = (problem_member *)batch_member(problems, s->op.problems, i);
        size_t count = problems->coils * m->at.count;
        SCOPED_ARRAY(sum);
        TRY(shared_create(&sum, count, sizeof(cfloat)));
        TRY(encoding_forward(&s->op, i, s->x.f, sum.values));
        for (size_t at = 0; at < count; at++)
            sum.values[at] = cadd(m->samples.values[at], cscale(sum.values[at], sign));
        shared_assign(&m->samples, sum);
    }
    return VOLUTE_OK;
}

/* The exact terms take the blur's place in the same solver for a moment, so that the two never need memory at
 * once. */
static volute_status correct_samples(solver *s, const solve_request *request, problem *blurred)
{
    problem exact[MAX_PROBLEMS];
    TRY(add_signal(s, 1, blurred));
    for (int i = 0; i < request->count; i++) {
        exact[i] = blurred[i];
        exact[i].field = request->problems[i].field;
    }
    TRY(solver_encode(s, exact, request->count));
    TRY(add_signal(s, -1, blurred));
    encoding_trim(&s->op);
    TRY(solver_set(s, blurred, request->count));
    encoding_trim(&s->op);
    return VOLUTE_OK;
}

static volute_status derive(problem_batch *blurred, const solve_request *request, const time_profile *profile)
{
    const problem *p = request->problems;
    for (int i = 0; i < request->count; i++)
        TRY(problem_blurred(&blurred->at[i], &p[i], profile));
    if (!p->penalties.anchor.values)
        return VOLUTE_OK;
    shared_array *anchor = &blurred->at->penalties.anchor;
    TRY(shared_create(anchor, images_in(p) * voxels_in(blurred->at->grid.size), sizeof(cfloat)));
    move_images(p->penalties.anchor.values, &p->grid, anchor->values, &blurred->at->grid, images_in(p));
    return VOLUTE_OK;
}

/* A rough run may be resumed. Returns through *may_go_on whether every job has iterations left. */
static volute_status run_roughly(solver *s, const problem *blurred, const solve_request *request,
                                 bool *may_go_on)
{
    solve_job *jobs = request->jobs;
    for (int i = 0; i < request->count; i++)
        jobs[i].tolerance *= BLUR_ROUGHER;
    TRY(solver_run(s, blurred, jobs));
    for (int i = 0; i < request->count; i++) {
        jobs[i].tolerance /= BLUR_ROUGHER;
        jobs[i].warm = jobs[i].resumes = true;
        *may_go_on = *may_go_on && jobs[i].iterations < jobs[i].limit;
    }
    return VOLUTE_OK;
}

static volute_status upload_start(solver *s, const solve_request *request, const image_grid *wider)
{
    size_t count = (size_t)s->op.members * (size_t)s->op.images;
    SCOPED cfloat *wide = NULL;
    TRY(ALLOCATE(wide, count * voxels_in(wider->size)));
    move_images(request->start, &request->problems->grid, wide, wider, count);
    return images_upload(s->op.e, s->x.f, wide);
}

volute_status blurred_solve(solver *s, head_start *h, const solve_request *request,
                            const time_profile *profile, cfloat *images)
{
    SCOPED_BY(problem_batch_free) problem_batch blurred = {0};
    SCOPED cfloat *wide = NULL;
    const image_grid *wider = &blurred.at->grid;
    size_t count = (size_t)batch_members(request->problems, request->count) * images_in(request->problems);
    bool corrects = request->fidelity == FIELD_CLOSE, may_go_on = true;
    TRY(derive(&blurred, request, profile));
    TRY(solver_set(s, blurred.at, request->count));
    encoding_trim(&s->op);
    if (request->start)
        TRY(upload_start(s, request, wider));
    TRY(head_start_give(h, s, blurred.at, request->jobs));
    if (corrects && !request->start)
        TRY(run_roughly(s, blurred.at, request, &may_go_on));
    if (corrects && may_go_on)
        TRY(correct_samples(s, request, blurred.at));
    if (may_go_on)
        TRY(solver_run(s, blurred.at, request->jobs));
    TRY(ALLOCATE(wide, count * voxels_in(wider->size)));
    TRY(images_download(s->op.e, s->x.f, wide));
    move_images(wide, wider, images, &request->problems->grid, count);
    return VOLUTE_OK;
}

volute_status blurred_image(solver *s, const size_t size[3], cfloat *image)
{
    image_shape shape = s->op.e->shape;
    SCOPED cfloat *wide = NULL;
    TRY(ALLOCATE(wide, (size_t)(s->op.members * s->op.images) * voxels_of(shape)));
    TRY(blur_apply(&s->op.blur, s->op.e, 0, s->x.f, s->op.blurred[0], -1));
    TRY(images_download(s->op.e, s->op.blurred[0], wide));
    reframe(wide, (size_t[]){(size_t)shape.nx, (size_t)shape.ny, (size_t)shape.nz}, image, size, 1,
            sizeof *image, PAD_WITH_ZEROS);
    return VOLUTE_OK;
}
