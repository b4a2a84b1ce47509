#include "recon/nested/head_start.h"

#include "core/memory.h"
#include "recon/operator/buffers.h"

enum { COARSER = 4, SHORTEST_SIDE = 24, MOST_ITERATIONS = 100 };

/* The coarse image may hold nearly all of the norm. Steps then seem short while small details still lack half
 * their contrast. After this many they have as much as at the end of a solve from zero. */
enum { LEAST_FINE_ITERATIONS = 14 };

#define TOLERANCE 0.005

/* An inexact field gives T negative eigenvalues, and the coarse penalties are too weak to hold them. */
#define FIELD_ACCURACY 1e-5

static void points_free(central_points *p)
{
    release(&p->members);
    release(&p->places);
    release(&p->k);
    release(&p->trust);
    release(&p->ticks);
    release(&p->field.hertz);
    release(&p->field.decay);
}

void head_start_free(head_start *s)
{
    fit_free(&s->fit);
    encoding_free(&s->op);
    fourier_free(&s->h);
    if (s->e)
        s->e->ops->engine_destroy(s->e);
    points_free(&s->points);
    *s = (head_start){0};
}

/* Planes stay as they are. */
static coarse_grid grid_for(image_shape shape)
{
    int longer = MAX(shape.nx, shape.ny), side = fft_fast_size(longer / COARSER);
    return (coarse_grid){(shape.nx * side + longer - 1) / longer, (shape.ny * side + longer - 1) / longer,
                         shape.nz, (double)longer / side, 1};
}

static bool is_central(const float *k, double pitch)
{
    return (k[0] * k[0] + k[1] * k[1]) * pitch * pitch < COARSE_REACH * COARSE_REACH;
}

static size_t count_central(const sampling *from, size_t axes, double pitch)
{
    size_t count = 0;
    for (size_t l = 0; l < from->count; l++)
        count += is_central(from->k + axes * l, pitch);
    return count;
}

/* Puts a member's central points from number `first` on. */
static sampling take_central(central_points *p, size_t first, const fourier *h, const sampling *from,
                             double pitch)
{
    size_t axes = (size_t)axes_of(h->e->shape), at = first,
           readout = field_is_set(&h->field) ? h->field.readout : 1;
    for (size_t l = 0; l < from->count; l++) {
        if (!is_central(from->k + axes * l, pitch))
            continue;
        for (size_t axis = 0; axis < axes; axis++)
            p->k[axes * at + axis] = from->k[axes * l + axis] * (axis < 2 ? (float)pitch : 1);
        p->trust[at] = from->trust ? from->trust[l] : 1;
        p->ticks[at] = from->ticks ? from->ticks[l] : (uint32_t)(l % readout);
        p->places[at++] = l;
    }
    return (sampling){p->k + axes * first,
                      p->ticks + first,
                      at - first,
                      stamp_new(),
                      from->trust ? p->trust + first : NULL,
                      from->trust ? stamp_new() : 0};
}

/* Leaves no members if one of them has no central point. */
static volute_status ensure_points(central_points *p, const fourier *h, coarse_grid grid)
{
    size_t axes = (size_t)axes_of(h->e->shape), total = 0, period = (size_t)h->period;
    if (!IS_STALE(&p->made, h->version))
        return VOLUTE_OK;
    points_free(p);
    for (size_t i = 0; i < period; i++) {
        size_t count = count_central(&h->members[i].sampling, axes, grid.pitch);
        if (!count)
            return mark_made(&p->made);
        total += count;
    }
    TRY(ALLOCATE(p->members, h->count));
    TRY(ALLOCATE(p->places, total));
    TRY(ALLOCATE(p->k, axes * total));
    TRY(ALLOCATE(p->trust, total));
    TRY(ALLOCATE(p->ticks, total));
    for (size_t i = 0, first = 0; i < h->count; first += p->members[i++].count)
        p->members[i] = i < period ? take_central(p, first, h, &h->members[i].sampling, grid.pitch)
                                   : p->members[i % period];
    TRY(field_shrink(&h->field, h->e->shape, grid, &p->field));
    p->field = field_over_ticks(p->field, p->ticks, total);
    p->field.accuracy = FIELD_ACCURACY;
    return mark_made(&p->made);
}

static volute_status ensure_operator(head_start *s, const head_start_job *where)
{
    const encoding *op = (const encoding *)where->whole->op;
    const fourier *h = op->h;
    if (!IS_STALE(&s->op_made, op->base.version, s->points.made.version))
        return VOLUTE_OK;
    TRY(fourier_set(&s->h, s->e, s->points.members, h->count, &s->points.field, h->transform));
    coil_maps maps[MAX_PROBLEMS];
    cfloat *own[MAX_PROBLEMS] = {0};
    volute_status status = VOLUTE_OK;
    for (int i = 0; i < op->base.problems && !status; i++) {
        maps[i] = where->maps[i];
        status = maps_shrink(&maps[i], (size_t)op->coils, h->e->shape, s->grid, &own[i]);
    }
    status = status ? status : encoding_set_apart(&s->op, &s->h, (size_t)op->coils, maps, op->base.problems);
    for (int i = 0; i < op->base.problems; i++)
        free(own[i]);
    return status ? status : mark_made(&s->op_made);
}

static volute_status ensure_data(head_start *s, const head_start_job *where)
{
    const encoding *op = (const encoding *)where->whole->op;
    const central_points *p = &s->points;
    size_t coils = (size_t)op->coils, total = 0;
    if (!IS_STALE(&s->data_made, where->whole->data_made.version, s->op_made.version))
        return VOLUTE_OK;
    for (size_t i = 0; i < s->h.count; i++)
        total += coils * p->members[i].count;
    SCOPED cfloat *samples = NULL;
    TRY(ALLOCATE(samples, total));
    const cfloat *from = where->samples;
    for (size_t i = 0, at = 0; i < s->h.count; i++) {
        const size_t *places = p->places + (p->members[i].ticks - p->ticks);
        for (size_t c = 0; c < coils; c++, from += op->h->members[i].sampling.count)
            for (size_t l = 0; l < p->members[i].count; l++)
                samples[at++] = from[places[l]];
    }
    TRY(fit_set_data(&s->fit, &s->op.base, samples, stamp_new()));
    TRY(fit_prepare(&s->fit));
    return mark_made(&s->data_made);
}

/* The transform is normalised by the image's size, so the coarse image is this many times as bright. */
static double gain_of(coarse_grid grid, image_shape shape)
{
    return grid.pitch * grid.pitch * sqrt((double)voxels_of_grid(grid) / (double)voxels_of(shape));
}

/* A coarse pixel stands for pitch^2 fine ones, and a difference in its plane for `pitch` fine ones in a row.
 */
static solve_job coarse_job(const solve_job *job, double pitch, double gain)
{
    solve_job coarse = {
        .penalty = job->penalty, .limit = MOST_ITERATIONS, .tolerance = TOLERANCE, .relaxes = true};
    penalty *p = &coarse.penalty;
    huber_term *terms[] = {&p->edges, &p->pixels, &p->depth};
    for (size_t i = 0; i < COUNT_OF(terms); i++) {
        double factor = terms[i] == &p->edges ? gain * pitch : gain;
        terms[i]->lambda *= (float)(pitch * pitch / (factor * factor));
        terms[i]->alpha *= (float)factor;
    }
    return coarse;
}

/* A device enlarges only planes, so a volume is enlarged on the host. */
static volute_status enlarge_volumes(engine *e, coarse_images from, batch to)
{
    SCOPED cfloat *fine = NULL;
    TRY(ALLOCATE(fine, (size_t)to.members * voxels_of(e->shape)));
    for (size_t i = 0; i < (size_t)to.members;
         i++, from.values += (size_t)from.nx * (size_t)(from.ny * from.nz))
        for (int z = 0; z < e->shape.nz; z++)
            TRY(enlarge_plane(&from, e->shape, z, e->threads, fine + i * voxels_of(e->shape)));
    return images_upload(e, to, fine);
}

static volute_status hand_over(const head_start *s, fit *whole, double gain)
{
    engine *e = whole->op->e;
    coarse_grid g = s->grid;
    SCOPED cfloat *coarse = NULL;
    TRY(ALLOCATE(coarse, (size_t)whole->op->members * voxels_of_grid(g)));
    s->e->ops->combine(s->e, s->fit.x.f, (float)(1 / gain), s->fit.x.f, 0, s->fit.x.f);
    TRY(images_download(s->e, s->fit.x.f, coarse));
    coarse_images from = {coarse, g.nx, g.ny, g.nz, 1, g.pitch, 1, false};
    if (g.nz > 1)
        return enlarge_volumes(e, from, whole->x.f);
    for (int i = 0; i < whole->op->members; i++, from.values += voxels_of_grid(g))
        TRY(e->ops->enlarge(e, whole->x.f, i, &from));
    return VOLUTE_OK;
}

static bool is_worth_it(const head_start_job *where, const solve_job *job, coarse_grid g)
{
    const encoding *op = (const encoding *)where->whole->op;
    /* The penalty in time unfolds a movie's centre as fast as the rest. */
    bool is_movie = op->base.members > op->base.problems || where->whole->x.anchor.memory;
    /* With no penalty, only stopping early keeps the noise down. */
    bool has_penalty = job->penalty.edges.lambda > 0 || job->penalty.pixels.lambda > 0;
    bool has_segments_to_spare = op->h->segments.count <= MAX_SEGMENTS / 2;
    return job_relaxes(job) && has_maps(where->maps) && op->coils > 1 && !is_movie && has_penalty &&
           has_segments_to_spare && MIN(g.nx, g.ny) >= SHORTEST_SIDE;
}

volute_status head_start_give(head_start *s, const head_start_job *where, solve_job *jobs)
{
    fit *whole = where->whole;
    const fourier *h = ((const encoding *)whole->op)->h;
    coarse_grid g = s->grid = grid_for(h->e->shape);
    if (!is_worth_it(where, jobs, g))
        return VOLUTE_OK;
    TRY(ensure_points(&s->points, h, g));
    if (!s->points.members)
        return VOLUTE_OK;
    if (!s->e)
        TRY(where->dev->ops->engine_create(&s->e, where->dev, volume_shape(g.nx, g.ny, g.nz),
                                           h->e->most_threads));
    s->e->threads = MIN(h->e->threads, s->e->most_threads);
    TRY(ensure_operator(s, where));
    TRY(ensure_data(s, where));
    double gain = gain_of(g, h->e->shape);
    solve_job coarse[MAX_PROBLEMS];
    for (int i = 0; i < whole->op->problems; i++) {
        coarse[i] = coarse_job(&jobs[i], g.pitch, gain);
        jobs[i].warm = true;
        jobs[i].least = LEAST_FINE_ITERATIONS;
    }
    TRY(solve(&s->fit, coarse));
    return hand_over(s, whole, gain);
}
