#include "recon/solver/region.h"

#include "backend/buffers.h"
#include "backend/sums.h"
#include "recon/fitted.h"

/* A stack needs no padding along z only while it is whole. */
static box with_margin(box b, const problem *p)
{
    const size_t *grid = p->grid.size;
    for (int axis = 0; axis < 3; axis++) {
        size_t side =
            (size_t)fft_fast_size((int)b.size[axis] + 2 * (axis < 2 ? REGION_MARGIN : REGION_MARGIN_ALONG_Z));
        side = axis == 2 && is_stack(p) && 2 * side > grid[2] ? grid[2] : MIN(side, grid[axis]);
        b.first[axis] = MIN(b.first[axis] - MIN(b.first[axis], (side - b.size[axis]) / 2), grid[axis] - side);
        b.size[axis] = side;
    }
    return b;
}

/* The transform is normalised by the image's size, so the smaller one's J is `gain` times the whole's. */
static volute_status problem_within(problem *inner, const problem *p, const box *b, double gain)
{
    TRY(problem_copy(inner, p));
    for (int axis = 0; axis < 3; axis++) {
        size_t own_middle = b->first[axis] + b->size[axis] / 2, middle = p->grid.size[axis] / 2;
        inner->grid.size[axis] = b->size[axis];
        inner->grid.centre[axis] += p->grid.pitch[axis] * ((double)own_middle - (double)middle);
    }
    for (size_t i = 0; i < p->penalties.count; i++)
        inner->penalties.at[i].lambda *= gain;
    if (p->penalties.anchor.values) {
        TRY(shared_create(&inner->penalties.anchor, images_in(p) * voxels_in(b->size), sizeof(cfloat)));
        box_cut(b, p->penalties.anchor.values, p->grid.size, images_in(p), sizeof(cfloat),
                inner->penalties.anchor.values);
    }
    return VOLUTE_OK;
}

/* With o for the image outside the box, the box has D - To for its D, and the data term of o for its energy.
 * This leaves o in `images`. */
static volute_status take_out_the_rest(solver *part, solver *whole, const problem *p, const box *b,
                                       double gain, cfloat *images)
{
    engine *e = whole->op.e;
    const iterate *x = &whole->x;
    size_t count = members_in(p) * images_in(p);
    SCOPED cfloat *room = NULL;
    double sums[SUM_COUNT];
    TRY(ALLOCATE(room, count * voxels_in(p->grid.size)));
    TRY(images_download(e, x->f, images));
    box_cut(b, images, p->grid.size, count, sizeof *images, room);
    TRY(images_upload(part->op.e, part->x.f, room));

    box_paste(b, NULL, p->grid.size, count, sizeof *images, images);
    TRY(images_upload(e, x->d, images));
    TRY(normal_apply(&whole->normal, &whole->op, x->d, x->td));
    e->ops->combine(e, x->r, (float)gain, whole->data, (float)-gain, x->td);
    e->ops->combine(e, x->td, 2, whole->data, -1, x->td);
    e->ops->dot(e, x->d, x->td);
    TRY(read_totals(e, x->f.members, sums));
    part->energies[0] = gain * fmax(whole->energies[0] - sums[SUM_DOT], 0);
    TRY(images_download(e, x->r, room));
    box_cut(b, room, p->grid.size, count, sizeof *room, room);
    return images_upload(part->op.e, part->data, room);
}

volute_status region_solve(solver *part, solver *whole, const problem *p, box wanted, bool has_outside,
                           solve_job *job, cfloat *images)
{
    box around = with_margin(wanted, p);
    size_t count = members_in(p) * images_in(p);
    double gain = (double)voxels_in(p->grid.size) / (double)voxels_in(around.size);
    SCOPED_BY(problem_free) problem inner = {0};
    SCOPED cfloat *solved = NULL;
    if (!has_outside) {
        solve_job rough = *job;
        rough.tolerance = fmax(OUTSIDE_ROUGHER * job->tolerance, OUTSIDE_TOLERANCE);
        rough.criterion = NULL;
        rough.stage = "outside";
        TRY(solver_run(whole, p, &rough));
    }
    part->on = whole->on;
    TRY(problem_within(&inner, p, &around, gain));
    TRY(solver_set_without_data(part, &inner));
    TRY(take_out_the_rest(part, whole, p, &around, gain, images));

    job->criterion_factor /= gain;
    job->warm = true;
    TRY(solver_run(part, &inner, job));
    job->misfit /= gain;
    job->energy = whole->energies[0];
    TRY(ALLOCATE(solved, count * voxels_in(around.size)));
    TRY(images_download(part->op.e, part->x.f, solved));
    box_paste(&around, solved, p->grid.size, count, sizeof *solved, images);
    return VOLUTE_OK;
}
