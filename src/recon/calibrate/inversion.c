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

/* The steps between two looks at the sums, on a device for which the host would have to wait. Those that come
 * after the end have no length, so the result is the same. */
enum { STEPS_UNSEEN = 4 };

typedef struct {
    engine *e;
    solver *solver;
    spectra smoothing; /* K */
    int inner_steps;
    batch data;
    batch planes;    /* for K on a volume */
    newton_system s; /* its gain brings T's eigenvalues to about 1 */
} inversion;

static void inversion_free(inversion *v)
{
    newton_system *s = &v->s;
    images_and_maps *pairs[] = {&s->x, &s->next, &s->r, &s->p, &s->q};
    batch *others[] = {&v->data, &s->coil_images, &s->filtered, &s->rough_next, &s->rough_p, &v->planes};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        batch_free(v->e, &pairs[i]->images);
        batch_free(v->e, &pairs[i]->maps);
    }
    for (size_t i = 0; i < COUNT_OF(others); i++)
        batch_free(v->e, others[i]);
    spectra_free(v->e, &v->smoothing);
}

static volute_status allocate_batches(inversion *v, int members, int coils)
{
    newton_system *s = &v->s;
    images_and_maps *pairs[] = {&s->x, &s->next, &s->r, &s->p, &s->q};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        TRY(batch_ensure(v->e, &pairs[i]->images, members, 1));
        TRY(batch_ensure(v->e, &pairs[i]->maps, 1, coils));
    }
    TRY(batch_ensure(v->e, &v->data, members, coils));
    TRY(batch_ensure(v->e, &s->coil_images, members, coils));
    TRY(batch_ensure(v->e, &s->filtered, members, coils));
    TRY(batch_ensure(v->e, &s->rough_next, 1, coils));
    return batch_ensure(v->e, &s->rough_p, 1, coils);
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
    return s.nz > 1 ? planes_ensure(v->e, &v->planes, 1, v->data.coils, pz) : VOLUTE_OK;
}

/* Linearises the model where the last step ended, and makes the right-hand side. */
static volute_status begin_step(const inversion *v, bool is_first)
{
    engine *e = v->e;
    const newton_system *s = &v->s;
    e->ops->combine(e, s->x.images, 1, s->next.images, 0, s->next.images);
    e->ops->combine(e, s->x.maps, 1, s->next.maps, 0, s->next.maps);
    e->ops->modulate(e, s->coil_images, s->x.maps, s->x.images, 0);
    TRY(normal_apply(&v->solver->normal, &v->solver->op, s->coil_images, s->filtered));
    e->ops->combine(e, s->filtered, 1, v->data, -s->gain, s->filtered);
    e->ops->modulate(e, s->r.images, s->x.maps, s->filtered, MODULATE_CONJUGATE);
    e->ops->modulate(e, s->r.maps, s->x.images, s->filtered, MODULATE_CONJUGATE);
    if (is_first)
        return VOLUTE_OK;
    e->ops->combine(e, s->r.images, 1, s->r.images, -s->damping, s->x.images);
    e->ops->combine(e, s->r.maps, 1, s->r.maps, -s->damping, s->rough_next);
    return VOLUTE_OK;
}

static volute_status take_step(inversion *v, double damping, bool is_first)
{
    engine *e = v->e;
    newton_system *s = &v->s;
    s->damping = (float)damping;
    TRY(begin_step(v, is_first));
    for (s->step = 0; s->step < v->inner_steps; s->step++) {
        convolve(e, v->smoothing, v->planes, s->r.maps, NULL, s->q.maps);
        e->ops->newton(e, s, NEWTON_POWER);
        if (e->is_host || s->step % STEPS_UNSEEN == STEPS_UNSEEN - 1) {
            double sums[SUM_COUNT];
            TRY(read_totals(e, 1, sums));
            if (newton_has_ended(s, sums))
                break;
        }
        e->ops->newton(e, s, NEWTON_DIRECTION);
        TRY(normal_apply(&v->solver->normal, &v->solver->op, s->coil_images, s->filtered));
        e->ops->newton(e, s, NEWTON_CURVATURE);
        e->ops->newton(e, s, NEWTON_ADVANCE);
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
                   .s = {.gain = (float)(1 / centre->strength), .reduction = (float)INVERSION_REDUCTION}};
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
    e->ops->upload(e, v.s.next.images, images);
    for (int step = 0; step < steps; step++) {
        TRY(take_step(&v, pow(INVERSION_DAMPING_DECAY, step), step == 0));
        volute_progress progress = {step + 1, steps, 0, 1, "coil maps", NAN, NAN};
        if (told.call && !told.call(told.user, &progress))
            return fail(VOLUTE_CANCELLED, "cancelled");
    }
    TRY(images_download(e, v.s.next.maps, maps));
    e->ops->combine(e, v.s.next.images, (float)(v.s.gain / gain), v.s.next.images, 0, v.s.next.images);
    return e->ops->download(e, v.s.next.images, images);
}
