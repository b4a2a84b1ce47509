/* The images f are damped by |f|^2 and the maps S by <S, K^-1 S>, where the convolution K passes only slow
 * waves. K^-1 cannot be applied. But conjugate gradients that are preconditioned by K build each direction as
 * K times a known vector, so that vector is simply carried along. */
#include "recon/calibrate/inversion.h"

#include <string.h>

#include "backend/buffers.h"
#include "backend/convolution.h"
#include "backend/sums.h"
#include "core/memory.h"
#include "recon/fitted.h"

/* The data of a volume get as much norm for each pixel as those of a plane of this many do. */
#define PIXELS_OF_NORM 1024

/* This is a vector of the unknowns' space. */
typedef struct {
    batch images, maps;
} pair;

typedef struct {
    engine *e;
    solver *solver;
    float normal_gain; /* brings T's eigenvalues to about 1 */
    spectra smoothing; /* K */
    int inner_steps;
    batch data, coil_images, filtered;
    batch planes; /* for K on a volume */
    pair x, next; /* where the model is linearised, and where the step has got to */
    pair r, p, q;
    batch rough_x, rough_p; /* K^-1 of the maps of `next` and of p */
} inversion;

static void pair_free(engine *e, pair *p)
{
    batch_free(e, &p->images);
    batch_free(e, &p->maps);
}

static void inversion_free(inversion *v)
{
    pair *pairs[] = {&v->x, &v->next, &v->r, &v->p, &v->q};
    batch *others[] = {&v->data, &v->coil_images, &v->filtered, &v->rough_x, &v->rough_p, &v->planes};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        pair_free(v->e, pairs[i]);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        batch_free(v->e, others[i]);
    spectra_free(v->e, &v->smoothing);
}

static volute_status allocate_batches(inversion *v, int members, int coils)
{
    pair *pairs[] = {&v->x, &v->next, &v->r, &v->p, &v->q};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        TRY(batch_ensure(v->e, &pairs[i]->images, members, 1));
        TRY(batch_ensure(v->e, &pairs[i]->maps, 1, coils));
    }
    TRY(batch_ensure(v->e, &v->data, members, coils));
    TRY(batch_ensure(v->e, &v->coil_images, members, coils));
    TRY(batch_ensure(v->e, &v->filtered, members, coils));
    TRY(batch_ensure(v->e, &v->rough_x, 1, coils));
    return batch_ensure(v->e, &v->rough_p, 1, coils);
}

/* The convolution is padded, so a map need not wrap around. */
static volute_status make_smoothing(inversion *v)
{
    image_shape s = v->e->shape;
    int px = 2 * s.mx, py = 2 * s.my, pz = trajectory_depth(s, false), side = MAX(s.nx, s.ny);
    double waves = MAP_WAVES;
    SCOPED float *gains = NULL;
    TRY(ALLOCATE(gains, bins_of(s, 2)));
    TRY(spectra_ensure(v->e, &v->smoothing, 2, pz));
    for (int z = 0; z < pz; z++) {
        for (int x = 0; x < px; x++) {
            for (int y = 0; y < py; y++) {
                double a = (double)MIN(x, px - x) * side / px, b = (double)MIN(y, py - y) * side / py,
                       c = (double)MIN(z, pz - z) * s.nz / pz;
                gains[x * py + y] =
                    (float)(pow(1 + (a * a + b * b + c * c) / (waves * waves), -MAP_ORDER) / (px * py * pz));
            }
        }
        v->e->ops->upload_spectrum(v->e, v->smoothing, z, gains);
    }
    return s.nz > 1 ? planes_ensure(v->e, &v->planes, 1, 1, pz) : VOLUTE_OK;
}

static volute_status dot(const inversion *v, pair a, pair b, double *sum)
{
    double of_images[SUM_COUNT], of_maps[SUM_COUNT];
    v->e->ops->dot(v->e, a.images, b.images);
    TRY(read_totals(v->e, a.images.members, of_images));
    v->e->ops->dot(v->e, a.maps, b.maps);
    TRY(read_totals(v->e, 1, of_maps));
    *sum = of_images[SUM_DOT] + of_maps[SUM_DOT];
    return VOLUTE_OK;
}

static void combine(const inversion *v, pair out, double a, pair x, double b, pair y)
{
    v->e->ops->combine(v->e, out.images, (float)a, x.images, (float)b, y.images);
    v->e->ops->combine(v->e, out.maps, (float)a, x.maps, (float)b, y.maps);
}

/* Applies the adjoint of the derivative at x to v->filtered. */
static void pull_back(const inversion *v, pair out)
{
    v->e->ops->modulate(v->e, out.images, v->x.maps, v->filtered, MODULATE_CONJUGATE);
    v->e->ops->modulate(v->e, out.maps, v->x.images, v->filtered, MODULATE_CONJUGATE);
}

/* q = the damped normal operator of the derivative at x, applied to p. */
static volute_status apply_hessian(const inversion *v, double damping)
{
    v->e->ops->modulate(v->e, v->coil_images, v->x.maps, v->p.images, 0);
    v->e->ops->modulate(v->e, v->coil_images, v->p.maps, v->x.images, MODULATE_ADD);
    TRY(normal_apply(&v->solver->normal, &v->solver->op, v->coil_images, v->filtered));
    pull_back(v, v->q);
    combine(v, v->q, v->normal_gain, v->q, damping, (pair){v->p.images, v->rough_p});
    return VOLUTE_OK;
}

static volute_status take_step(const inversion *v, double damping, bool is_first)
{
    engine *e = v->e;
    combine(v, v->x, 1, v->next, 0, v->next);
    e->ops->modulate(e, v->coil_images, v->x.maps, v->x.images, 0);
    TRY(normal_apply(&v->solver->normal, &v->solver->op, v->coil_images, v->filtered));
    e->ops->combine(e, v->filtered, 1, v->data, -v->normal_gain, v->filtered);
    pull_back(v, v->r);
    combine(v, v->r, 1, v->r, is_first ? 0 : -damping, (pair){v->x.images, v->rough_x});
    double before = 0, enough = 0;
    for (int i = 0; i < v->inner_steps; i++) {
        pair z = {v->r.images, v->q.maps};
        double power = 0, curvature = 0;
        convolve(e, v->smoothing, v->planes, v->r.maps, NULL, z.maps);
        TRY(dot(v, v->r, z, &power));
        enough = i ? enough : INVERSION_REDUCTION * power;
        if (!(power > enough))
            break;
        double beta = i ? power / before : 0;
        combine(v, v->p, 1, z, beta, v->p);
        e->ops->combine(e, v->rough_p, 1, v->r.maps, (float)beta, v->rough_p);
        TRY(apply_hessian(v, damping));
        TRY(dot(v, v->p, v->q, &curvature));
        if (!(curvature > 0))
            break;
        double t = power / curvature;
        combine(v, v->next, 1, v->next, t, v->p);
        e->ops->combine(e, v->rough_x, 1, v->rough_x, (float)t, v->rough_p);
        combine(v, v->r, 1, v->r, -t, v->q);
        before = power;
    }
    return VOLUTE_OK;
}

/* Looks at the cells within a few of k = 0, in the plane. */
static bool has_sparse_centre(const problem *p)
{
    enum { REACH = 8, SIDE = 2 * REACH + 1 };
    bool is_met[SIDE][SIDE] = {0};
    int cells = 0, empty = 0, reach = (int)MIN(REACH, MIN(p->grid.size[0], p->grid.size[1]) / 3);
    for (size_t i = 0; i < members_in(p); i++) {
        for (size_t l = 0; l < member_of(p, i)->at.count; l++) {
            vector3 k = cells_at(p, &member_of(p, i)->at, l);
            if (MAX(fabsf(k.x), fabsf(k.y)) < REACH)
                is_met[lrintf(k.y) + REACH][lrintf(k.x) + REACH] = true;
        }
    }
    for (int y = -reach; y <= reach; y++) {
        for (int x = -reach; x <= reach; x++) {
            cells += x * x + y * y < reach * reach;
            empty += x * x + y * y < reach * reach && !is_met[y + REACH][x + REACH];
        }
    }
    return empty > MOST_EMPTY_CELLS * cells;
}

volute_status invert(kspace_centre *centre, listener told, cfloat *maps, cfloat *images)
{
    const problem *p = &centre->problem;
    size_t pixels = voxels_in(p->grid.size), members = members_in(p);
    double energy = 0;
    memset(maps, 0, p->coils * pixels * sizeof *maps);
    memset(images, 0, members * pixels * sizeof *images);
    if (!p->first.at.count)
        return VOLUTE_OK;
    TRY(centre_set_normal(centre));

    engine *e = centre->solver->op.e;
    bool is_sparse = has_sparse_centre(p);
    int steps = is_sparse ? SPARSE_INVERSION_STEPS : INVERSION_STEPS;
    SCOPED_BY(inversion_free)
    inversion v = {.e = e,
                   .inner_steps = is_sparse ? SPARSE_INVERSION_INNER_STEPS : INVERSION_INNER_STEPS,
                   .solver = centre->solver,
                   .normal_gain = (float)(1 / centre->strength)};
    TRY(allocate_batches(&v, (int)members, (int)p->coils));
    TRY(make_smoothing(&v));
    TRY(encoding_data(&centre->solver->op, p, v.data, &energy));
    if (!(energy > 0 && centre->strength > 0))
        return VOLUTE_OK;
    double gain = INVERSION_DATA_NORM * (e->shape.nz > 1 ? sqrt((double)pixels / PIXELS_OF_NORM) : 1) *
                  sqrt((double)members / (energy * centre->strength));
    e->ops->combine(e, v.data, (float)gain, v.data, 0, v.data);
    for (size_t i = 0; i < members * pixels; i++)
        images[i].re = 1;
    e->ops->upload(e, v.next.images, images);
    for (int step = 0; step < steps; step++) {
        TRY(take_step(&v, pow(INVERSION_DAMPING_DECAY, step), step == 0));
        volute_progress progress = {step + 1, steps, 0, 1, "coil maps", NAN, NAN};
        if (told.call && !told.call(told.user, &progress))
            return fail(VOLUTE_CANCELLED, "cancelled");
    }
    TRY(images_download(e, v.next.maps, maps));
    e->ops->combine(e, v.next.images, (float)(v.normal_gain / gain), v.next.images, 0, v.next.images);
    return e->ops->download(e, v.next.images, images);
}
