#include "recon/solver/head_start.h"

#include <string.h>

#include "backend/buffers.h"
#include "recon/fitted.h"
#include "recon/model/variants.h"

void head_start_free(head_start *h)
{
    solver_free(&h->solver);
    for (int i = 0; i < MAX_PROBLEMS; i++)
        problem_free(&h->coarse[i]);
}

/* Planes stay as they are. */
static image_grid grid_for(const image_grid *whole)
{
    image_grid grid = *whole;
    size_t longer = MAX(whole->size[0], whole->size[1]),
           side = (size_t)fft_fast_size((int)longer / HEAD_START_COARSER);
    for (int axis = 0; axis < 2; axis++) {
        grid.size[axis] = divide_up(whole->size[axis] * side, longer);
        grid.pitch[axis] *= (double)longer / (double)side;
    }
    return grid;
}

bool head_start_has_grid(const image_grid *whole)
{
    image_grid grid = grid_for(whole);
    return MIN(grid.size[0], grid.size[1]) >= HEAD_START_SHORTEST_SIDE;
}

static bool is_worth_it(const problem *p, const solve_job *job)
{
    /* The penalty in time unfolds a movie's centre as fast as the rest. A head start saves no time with one
     * coil either. */
    bool is_movie = p->more || p->penalties.anchor.memory;
    /* With no penalty, only stopping early keeps the noise down. */
    bool has_penalty = false;
    for (size_t i = 0; i < p->penalties.count; i++)
        has_penalty = has_penalty || p->penalties.at[i].lambda > 0;
    return job_relaxes(job) && p->coils > 1 && images_in(p) == 1 && !is_movie && has_penalty &&
           head_start_has_grid(&p->grid);
}

/* Samples that are as they were keep their stamp, and so the solver keeps its D. */
static volute_status derive(problem *coarse, const problem *whole, image_grid grid)
{
    SCOPED_ARRAY(before);
    shared_assign(&before, coarse->first.samples);
    TRY(problem_coarser(coarse, whole, grid));
    shared_merge(&coarse->first.samples, before);
    coarse->field.accuracy = fmax(coarse->field.accuracy, COARSE_FIELD_ACCURACY);
    return VOLUTE_OK;
}

/* A device enlarges only planes, so volumes are enlarged on the host. */
static volute_status hand_over(const solver *s, const image_grid *grid, solver *whole,
                               const image_grid *fine_grid)
{
    engine *e = whole->op.e;
    size_t members = (size_t)s->op.members, each = voxels_in(grid->size);
    SCOPED cfloat *coarse = NULL;
    SCOPED cfloat *fine = NULL;
    TRY(ALLOCATE(coarse, members * each));
    TRY(ALLOCATE(fine, e->shape.nz > 1 ? members * voxels_of(e->shape) : 0));
    s->op.e->ops->combine(s->op.e, s->x.f, (float)(1 / coarse_gain(grid, fine_grid)), s->x.f, 0, s->x.f);
    TRY(images_download(s->op.e, s->x.f, coarse));
    for (size_t i = 0; i < members; i++) {
        coarse_images from = coarse_images_of(coarse + i * each, 1, grid, fine_grid, false);
        for (int z = 0; z < e->shape.nz; z++)
            TRY(e->shape.nz > 1
                    ? enlarge_plane(&from, e->shape, z, e->threads, fine + i * voxels_of(e->shape))
                    : e->ops->enlarge(e, whole->x.f, (int)i, &from));
    }
    return e->shape.nz > 1 ? images_upload(e, whole->x.f, fine) : VOLUTE_OK;
}

volute_status head_start_give(head_start *h, solver *whole, const problem *problems, solve_job *jobs)
{
    image_grid grid = grid_for(&problems->grid);
    solve_job coarse_jobs[MAX_PROBLEMS];
    int count = whole->op.problems;
    if (!is_worth_it(problems, jobs))
        return VOLUTE_OK;
    for (int i = 0; i < count; i++) {
        TRY(derive(&h->coarse[i], &problems[i], grid));
        if (!h->coarse[i].first.at.count)
            return VOLUTE_OK;
        coarse_jobs[i] =
            (solve_job){.limit = HEAD_START_ITERATIONS, .tolerance = HEAD_START_TOLERANCE, .relaxes = true};
    }
    h->solver.on = whole->on;
    TRY(solver_set(&h->solver, h->coarse, count));
    TRY(solver_run(&h->solver, h->coarse, coarse_jobs));
    for (int i = 0; i < count; i++) {
        jobs[i].warm = true;
        jobs[i].least = LEAST_AFTER_HEAD_START;
    }
    return hand_over(&h->solver, &grid, whole, &problems->grid);
}

volute_status head_start_solve(head_start *h, hardware on, const problem *p, solve_job *job, size_t size[3],
                               cfloat **image)
{
    image_grid grid = grid_for(&p->grid);
    memcpy(size, grid.size, sizeof grid.size);
    TRY(ALLOCATE(*image, voxels_in(size)));
    TRY(derive(h->coarse, p, grid));
    h->solver.on = on;
    TRY(solver_set(&h->solver, h->coarse, 1));
    TRY(solver_run(&h->solver, h->coarse, job));
    return images_download(h->solver.op.e, h->solver.x.f, *image);
}
