#include "recon/plan/gridded.h"

#include "backend/buffers.h"
#include "core/options.h"
#include "recon/calibrate/maps.h"

/* Gridding corrects only the phase of a field, and not its decay. */
static volute_status grid_coils(solver *s, const problem *p, shared_array weights, cfloat *images)
{
    problem one = *p;
    one.coils = 1;
    one.maps = NO_MAPS;
    one.field.decay = NO_ARRAY;
    TRY(solver_density(s, &one, weights, DENSITY_FINE));
    TRY(solver_encode(s, &one, 1));
    SCOPED_BY(scoped_batch_free) scoped_batch room = {s->op.e, NO_BATCH};
    TRY(batch_ensure(room.e, &room.images, 1, 1));
    for (size_t c = 0; c < p->coils; c++) {
        TRY(encoding_adjoint(&s->op, 0, p->first.samples.values + c * p->first.at.count,
                             s->density.areas.reals, room.images));
        TRY(room.e->ops->download(room.e, room.images, images + c * voxels_in(p->grid.size)));
    }
    return VOLUTE_OK;
}

/* Without given maps, the magnitude is the classic root sum of squares, and estimated maps supply the phase.
 */
static volute_status combine(const problem *p, const cfloat *images, int threads, cfloat *image)
{
    size_t pixels = voxels_in(p->grid.size);
    SCOPED_ARRAY(maps);
    TRY(maps_on_grid(&p->maps, p->coils, &p->grid, threads, &maps));
    maps_combine(images, maps.values, p->coils, pixels, image);
    for (size_t i = 0; p->maps.are_coarse && i < pixels; i++) {
        double power = 0;
        for (size_t c = 0; c < p->coils; c++)
            power += cpower(images[c * pixels + i]);
        image[i] = cpower(image[i]) > 0 ? cscale(image[i], sqrt(power / cpower(image[i])))
                                        : (cfloat){(float)sqrt(power), 0};
    }
    return VOLUTE_OK;
}

volute_status grid_frame(pipeline *r, staged_frame *f, const volute_options *options)
{
    solver *s = &r->driver.whole;
    SCOPED cfloat *coil_images = NULL;
    problem p;
    TRY(stage_measure(r, f, options));
    TRY(stage_maps(r, f, options, &p));
    double began = stage_begin(&r->driver.clock);
    TRY(shared_create(&f->images, images_in(&p) * voxels_in(p.grid.size), sizeof(cfloat)));
    if (has_maps(&p))
        TRY(ALLOCATE(coil_images, p.coils * voxels_in(p.grid.size)));
    TRY(grid_coils(s, &p, f->data.density, coil_images ? coil_images : f->images.values));
    if (coil_images)
        TRY(combine(&p, coil_images, s->on.threads, f->images.values));
    const low_rank *field = s->op.terms.field;
    f->has_coil_images = option(options, OPTION_COIL_IMAGES)->choice;
    f->is_fitted = f->has_diverged = false;
    f->result = (volute_result){.lambda1 = NAN,
                                .alpha1 = NAN,
                                .lambda0 = NAN,
                                .alpha0 = NAN,
                                .lambda_t = NAN,
                                .alpha_t = NAN,
                                .scale = NAN,
                                .tolerance = NAN,
                                .noise = NAN,
                                .residual = NAN,
                                .residual_share = NAN,
                                .converged = true,
                                .frames_together = 1,
                                .batch = 1,
                                .segments = field ? (int)field->terms : 0,
                                .field_error = field ? field->error : 0};
    stage_end(&r->driver.clock, STAGE_SOLVE, began);
    return VOLUTE_OK;
}
