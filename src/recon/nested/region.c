#include "recon/nested/region.h"

#include <string.h>

#include "core/memory.h"
#include "core/space.h"
#include "recon/operator/buffers.h"
#include "recon/solver/sums.h"

/* The margin takes up the penalty's cut edges, and the rough outside's errors next to the box. */
enum { MARGIN = 6, MARGIN_ALONG_Z = 3 };

/* Whatever is wrong outside aliases into the box. So the rough solve goes by a tolerance, and takes more
 * iterations where the scan needs them, as one coil does. */
#define ROUGH_TOLERANCE 0.003
#define ROUGHER 3

void region_free(region *r)
{
    fit_free(&r->fit);
    encoding_free(&r->op);
    fourier_free(&r->h);
    if (r->e)
        r->e->ops->engine_destroy(r->e);
    free(r->maps);
    free(r->hertz);
    free(r->decay);
    *r = (region){0};
}

/* A stack needs no padding along z only while it is whole. */
static box with_margin(box b, const size_t grid[3], bool is_stack)
{
    for (int axis = 0; axis < 3; axis++) {
        size_t side = (size_t)fft_fast_size((int)b.size[axis] + 2 * (axis < 2 ? MARGIN : MARGIN_ALONG_Z));
        side = axis == 2 && is_stack && 2 * side > grid[2] ? grid[2] : MIN(side, grid[axis]);
        b.first[axis] = MIN(b.first[axis] - MIN(b.first[axis], (side - b.size[axis]) / 2), grid[axis] - side);
        b.size[axis] = side;
    }
    return b;
}

static volute_status cut_map(const box *b, const float *whole, const size_t grid[3], float **part)
{
    release(part);
    if (!whole)
        return VOLUTE_OK;
    TRY(ALLOCATE(*part, voxels_in(b->size)));
    box_cut(b, whole, grid, 1, sizeof *whole, *part);
    return VOLUTE_OK;
}

static volute_status cut_maps(region *r, const region_job *where, const size_t grid[3])
{
    const encoding *op = (const encoding *)where->whole->op;
    const box *b = &r->around;
    if (!IS_STALE(&r->cut, where->maps.version, op->h->field.version, size_stamp(b->first)))
        return VOLUTE_OK;
    TRY(cut_map(b, op->h->field.hertz, grid, &r->hertz));
    TRY(cut_map(b, op->h->field.decay, grid, &r->decay));
    release(&r->maps);
    if (has_maps(&where->maps)) {
        SCOPED cfloat *enlarged = NULL;
        const cfloat *maps = NULL;
        TRY(maps_on_host(&where->maps, op->base.e->shape, op->base.e->threads, &enlarged, &maps));
        TRY(ALLOCATE(r->maps, (size_t)op->coils * voxels_in(b->size)));
        box_cut(b, maps, grid, (size_t)op->coils, sizeof *maps, r->maps);
    }
    return mark_made(&r->cut);
}

static volute_status prepare(region *r, const region_job *where, const size_t grid[3])
{
    const encoding *op = (const encoding *)where->whole->op;
    const fourier *h = op->h;
    box around = with_margin(where->wanted, grid, h->is_stack);
    if (!same_size(around.size, r->around.size))
        region_free(r);
    r->around = around;
    if (!r->e)
        TRY(where->dev->ops->engine_create(&r->e, where->dev, shape_for(around.size), h->e->most_threads));
    r->e->threads = MIN(h->e->threads, r->e->most_threads);
    TRY(cut_maps(r, where, grid));
    SCOPED sampling *members = NULL;
    TRY(ALLOCATE(members, h->count));
    for (size_t i = 0; i < h->count; i++)
        members[i] = h->members[i].sampling;
    field_map field = h->field;
    field.hertz = r->hertz;
    field.decay = r->decay;
    field.version = field_is_set(&field) ? r->cut.version : 0;
    TRY(fourier_set(&r->h, r->e, members, h->count, &field, h->transform));
    TRY(encoding_set(
        &r->op, &r->h, (size_t)op->coils,
        (coil_maps){.values = r->maps, .gain = where->maps.gain, .version = r->maps ? r->cut.version : 0}));
    r->fit.op = &r->op.base;
    TRY(batch_ensure(r->e, &r->fit.data, op->base.members, op->base.coils));
    return fit_prepare(&r->fit);
}

/* Sends the box of a batch of the whole, times `gain`. It overwrites `room`. */
static volute_status hand_over(const region *r, engine *e, batch from, const size_t grid[3], double gain,
                               cfloat *room, batch to)
{
    TRY(images_download(e, from, room));
    box_cut(&r->around, room, grid, (size_t)from.members * (size_t)from.coils, sizeof *room, room);
    TRY(images_upload(r->e, to, room));
    r->e->ops->combine(r->e, to, (float)gain, to, 0, to);
    return VOLUTE_OK;
}

/* With o for the outside, the box has D - To for its D, and the data term of o for its energy. */
static volute_status take_out_the_rest(region *r, fit *whole, const size_t grid[3], double gain,
                                       cfloat *images)
{
    engine *e = whole->op->e;
    const iterate *x = &whole->x;
    size_t count = (size_t)x->f.members * (size_t)x->f.coils;
    SCOPED cfloat *room = NULL;
    double sums[SUM_COUNT];
    TRY(ALLOCATE(room, count * voxels_in(grid)));
    TRY(hand_over(r, e, x->f, grid, 1, room, r->fit.x.f));
    if (x->anchor.memory) {
        TRY(batch_ensure(r->e, &r->fit.x.anchor, 1, x->f.coils));
        TRY(hand_over(r, e, x->anchor, grid, 1, room, r->fit.x.anchor));
    } else {
        batch_free(r->e, &r->fit.x.anchor);
    }
    TRY(images_download(e, x->f, images));
    box_paste(&r->around, NULL, grid, count, sizeof *images, images);
    TRY(images_upload(e, x->d, images));
    whole->op->normal(whole->op, x->d, x->td);
    e->ops->combine(e, x->r, 1, whole->data, -1, x->td);
    e->ops->combine(e, x->td, 1, whole->data, 1, x->r);
    e->ops->dot(e, x->d, x->td);
    TRY(read_totals(e, x->f.members, sums));
    r->fit.energies[0] = gain * fmax(whole->energies[0] - sums[SUM_DOT], 0);
    return hand_over(r, e, x->r, grid, gain, room, r->fit.data);
}

static volute_status solve_roughly(fit *whole, const solve_job *job)
{
    solve_job rough = *job;
    rough.tolerance = fmax(ROUGHER * job->tolerance, ROUGH_TOLERANCE);
    rough.criterion = NULL;
    rough.stage = "outside";
    return solve(whole, &rough);
}

volute_status region_solve(region *r, const region_job *where, solve_job *job, bool has_outside,
                           cfloat *images)
{
    fit *whole = where->whole;
    engine *e = whole->op->e;
    const size_t grid[] = {(size_t)e->shape.nx, (size_t)e->shape.ny, (size_t)e->shape.nz};
    size_t count = (size_t)whole->x.f.members * (size_t)whole->x.f.coils;
    if (!has_outside)
        TRY(solve_roughly(whole, job));
    TRY(prepare(r, where, grid));
    /* The transform is normalised by the image's size, so the smaller one's J is this many times the whole's.
     */
    double gain = (double)voxels_in(grid) / (double)voxels_in(r->around.size);
    TRY(take_out_the_rest(r, whole, grid, gain, images));
    solve_job inner = *job;
    huber_term *terms[] = {&inner.penalty.edges, &inner.penalty.pixels, &inner.penalty.depth,
                           &inner.penalty.time};
    for (size_t i = 0; i < COUNT_OF(terms); i++)
        terms[i]->lambda *= (float)gain;
    inner.criterion_factor /= gain;
    inner.warm = true;
    volute_status status = solve(&r->fit, &inner);
    job->iterations = inner.iterations;
    job->converged = inner.converged;
    job->diverged = inner.diverged;
    job->misfit = inner.misfit / gain;
    TRY(status);
    SCOPED cfloat *solved = NULL;
    TRY(ALLOCATE(solved, count * voxels_in(r->around.size)));
    TRY(images_download(r->e, r->fit.x.f, solved));
    box_paste(&r->around, solved, grid, count, sizeof *solved, images);
    return images_upload(e, whole->x.f, images);
}
