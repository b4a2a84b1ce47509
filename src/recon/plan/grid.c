/* The method "gridding". */
#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/maps.h"
#include "recon/plan/state.h"

/* Without given maps, the magnitude is the classic root sum of squares, and estimated maps supply the phase.
 */
static volute_status combine(volute_plan *plan, const cfloat *images, cfloat *image)
{
    size_t pixels = inputs_pixels(&plan->in), coils = plan->frame.coils;
    if (plan->in.maps.values) {
        maps_combine(images, plan->maps.in_use.values, coils, pixels, image);
        return VOLUTE_OK;
    }
    TRY(plan_maps_from_images(plan, images, image));
    for (size_t i = 0; i < pixels; i++) {
        double power = 0;
        for (size_t c = 0; c < coils; c++)
            power += cpower(images[c * pixels + i]);
        image[i] = cpower(image[i]) > 0 ? cscale(image[i], sqrt(power / cpower(image[i])))
                                        : (cfloat){(float)sqrt(power), 0};
    }
    return VOLUTE_OK;
}

volute_status plan_grid(volute_plan *plan, const volute_options *options, cfloat *image)
{
    const plan_inputs *in = &plan->in;
    const measurement *frame = &plan->frame;
    density *d = &plan->on_device.fine;
    size_t pixels = inputs_pixels(in);
    bool combines = (frame->coils > 1 || in->maps.values) && !option(options, OPTION_COIL_IMAGES)->choice;
    SCOPED cfloat *images = NULL;
    TRY(ALLOCATE(images, combines ? frame->coils * pixels : 0));
    hyper_record((hyper){NAN, NAN, NAN, NAN, NAN, NAN}, &plan->result);
    plan->result.scale = plan->result.tolerance = plan->result.noise = NAN;
    plan->result.residual = plan->result.residual_share = NAN;
    plan->result.converged = true;
    double start = now_seconds();
    TRY(in->weights ? density_adopt(d, frame->h, in->weights, in->weights_version)
                    : density_estimate(d, frame->h, DENSITY_FINE));
    for (size_t c = 0; c < frame->coils; c++)
        TRY(grid_coil(frame->h, d, frame->samples + c * in->count, true,
                      (combines ? images : image) + c * pixels));
    if (combines)
        TRY(combine(plan, images, image));
    return plan_clock(plan, start, &plan->result.solve_seconds);
}
