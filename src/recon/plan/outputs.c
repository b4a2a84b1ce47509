#include "recon/plan/outputs.h"

#include <string.h>

#include "backend/buffers.h"
#include "core/maths/reframe.h"

volute_status output_image(const staged_frame *f, int threads, cfloat *image)
{
    const coil_mix *m = &f->corrected.mix;
    const size_t *view = f->data.scan.grid.size, *grid = f->corrected.problem.grid.size;
    size_t pixels = voxels_in(view), images = shared_bytes(f->images) / sizeof(cfloat) / voxels_in(grid);
    SCOPED cfloat *cropped = NULL;
    if (!same_size(grid, view)) {
        TRY(ALLOCATE(cropped, images * pixels));
        reframe(f->images.values, grid, cropped, view, images, sizeof *image, PAD_WITH_ZEROS);
    }
    const cfloat *in_view = cropped ? cropped : f->images.values;
    float largest = 0;
    for (size_t i = 0; i < images * pixels; i++)
        largest = MAX(largest, MAX(fabsf(in_view[i].re), fabsf(in_view[i].im)));
    if (largest * f->corrected.unit > 3e38 / (double)images)
        return fail(VOLUTE_ERROR_INPUT, "the image's values are too large for single precision");
    mix_coils(f->has_coil_images ? m->unmix.values : NULL, f->has_coil_images ? m->coils : images, images,
              in_view, pixels, f->corrected.unit, image, threads);
    return VOLUTE_OK;
}

volute_status output_maps(const staged_frame *f, int threads, cfloat *maps)
{
    const problem *scan = &f->data.scan;
    const coil_mix *m = &f->corrected.mix;
    size_t pixels = voxels_in(scan->grid.size);
    SCOPED_ARRAY(enlarged);
    if (!scan->first.samples.values ||
        (!has_maps(scan) && !f->maps.values.values && (m->kept ? m->kept : scan->coils) > 1))
        return fail(VOLUTE_ERROR_INPUT, "there are no maps yet; they come with the first combined image");
    if (has_maps(scan)) {
        memcpy(maps, scan->maps.values.values, scan->coils * pixels * sizeof *maps);
    } else if (f->maps.values.values) {
        TRY(maps_on_grid(&f->maps, m->kept, &scan->grid, threads, &enlarged));
        mix_coils(m->unmix.values, m->coils, m->kept, enlarged.values, pixels, 1, maps, threads);
    } else {
        for (size_t i = 0; i < scan->coils * pixels; i++)
            maps[i] = m->unmix.values ? m->unmix.values[i / pixels] : (cfloat){1, 0};
    }
    return VOLUTE_OK;
}

volute_status output_field(const staged_frame *f, float *hertz)
{
    const float *map = f->corrected.problem.field.hertz.reals;
    if (!f->images.values)
        return fail(VOLUTE_ERROR_INPUT, "there is no field yet; it comes with the first image");
    if (map && f->data.clock.dwell_seconds == 0)
        return ask(
            "dwell-us", "",
            "the field can be stated in Hz only with the time from one sample to the next: give --dwell-us");
    for (size_t i = 0; i < voxels_in(f->data.scan.grid.size); i++)
        hertz[i] = (float)f->hertz + (map ? map[i] : 0);
    return VOLUTE_OK;
}

volute_status output_trajectory(const staged_frame *f, float *k)
{
    const problem *p = &f->corrected.problem;
    size_t axes = axes_for(p->grid.size);
    if (!f->images.values || p->first.at.count != frame_samples(&f->data))
        return fail(VOLUTE_ERROR_INPUT,
                    "there is no corrected trajectory yet; it comes with the first image");
    for (size_t i = 0; i < axes * p->first.at.count; i++)
        k[i] = (float)(p->first.at.k.reals[i] / p->grid.pitch[i % axes]);
    return VOLUTE_OK;
}

volute_status output_residual(const staged_frame *f, solver *s, cfloat *residual)
{
    const corrected_frame *c = &f->corrected;
    problem p = c->problem;
    size_t count = p.first.at.count;
    SCOPED cfloat *left = NULL;
    if (!f->is_fitted)
        return fail(VOLUTE_ERROR_INPUT,
                    "there is no residual; it comes right after a solve by the method huber");
    p.maps = f->has_coil_images ? NO_MAPS : f->maps;
    p.terms = p.terms.steps && !p.terms.count ? f->shots : p.terms;
    TRY(ALLOCATE(left, p.coils * count));
    TRY(solver_encode(s, &p, 1));
    SCOPED_BY(scoped_batch_free) scoped_batch sent = {s->op.e, NO_BATCH};
    TRY(batch_ensure(sent.e, &sent.images, 1, s->op.images));
    TRY(images_upload(sent.e, sent.images, f->images.values));
    TRY(encoding_forward(&s->op, 0, sent.images, left));
    for (size_t at = 0; at < p.coils * count; at++)
        left[at] = weight_at(&p.first.at, at % count) == 0
                       ? (cfloat){0, 0}
                       : cadd(p.first.samples.values[at], cscale(left[at], -1));
    mix_coils(c->mix.unmix.values, c->mix.coils, p.coils, left, count, c->unit / c->gain, residual,
              s->on.threads);
    return VOLUTE_OK;
}
