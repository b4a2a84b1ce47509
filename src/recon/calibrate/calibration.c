#include "recon/calibrate/calibration.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/noise.h"
#include "recon/calibrate/rough_image.h"

volute_status calibration_copy(calibration *to, const calibration *from)
{
    if (to == from)
        return VOLUTE_OK;
    calibration_free(to);
    *to = *from;
    to->coils = (coil_mix){0};
    diagnosis *d = &to->diagnosis;
    d->arm_gains = NULL;
    volute_status status = coil_mix_copy(&to->coils, &from->coils);
    status = status ? status
                    : replace_copy(&d->arm_gains, from->diagnosis.arm_gains, d->arms, sizeof *d->arm_gains);
    d->accepted.arm_gains = d->arm_gains;
    if (status != VOLUTE_OK)
        calibration_free(to);
    return status;
}

void calibration_free(calibration *c)
{
    coil_mix_free(&c->coils);
    free(c->diagnosis.arm_gains);
    *c = (calibration){0};
}

volute_status calibration_measure(calibration *c, const measurement *m, density *rough, bool needs_reference)
{
    const sampling *s = sampling_of(m);
    brightness seen;
    double noise_power = 0, scanned = sqrt(c->coils.noise_power);
    if (needs_reference)
        memcpy(c->reference, c->coils.reference, m->coils * sizeof *c->reference);
    TRY(rough_image_measure(m, rough, &seen, needs_reference ? c->reference : NULL));
    TRY(coverage_measure(m->h->e->shape, s, &c->coverage));
    TRY(noise_estimate(m->samples, m->coils, s->k, axes_in(m), s->count, &noise_power));
    c->noise = sqrt(noise_power) * m->unit;
    /* A noise scan measures what the data only suggest. One far below them was taken at some other gain. */
    if (scanned > 0.02 * c->noise && scanned < 4 * c->noise)
        c->noise = scanned;
    c->scale = seen.scale > 0 ? seen.scale * m->unit : 1; /* for data that are all zero, any will do */
    c->fill = seen.fill;
    c->automatic = hyper_automatic(c->coverage, c->noise / c->scale, seen.fill, m->coils);
    return seen.scale > 0 ? mark_made(&c->measured) : VOLUTE_OK;
}

volute_status calibration_measure_movie(calibration *c, const measurement *m, size_t frame_count)
{
    sampling first = *sampling_of(m);
    coverage each;
    first.count = frame_count;
    TRY(coverage_measure(m->h->e->shape, &first, &each));
    c->automatic = hyper_for_movie(each, c->coverage, c->noise / c->scale, c->fill, m->coils);
    return VOLUTE_OK;
}

double calibration_scale(const calibration *c, const volute_options *options, double gain)
{
    return option_number_or(options, OPTION_SCALE, c->scale / sqrt(gain));
}

hyper calibration_hyper(const calibration *c, const volute_options *options, double gain,
                        bool for_coil_images)
{
    /* The automatic values mean the same image under any scale, and with maps of any size. */
    double ratio = c->scale / sqrt(gain) / calibration_scale(c, options, gain);
    hyper h = for_coil_images && c->coils.kept > 1 ? hyper_for_coil_images(c->automatic) : c->automatic;
    return hyper_overridden((hyper){h.lambda1 * gain, h.alpha1 * ratio, h.lambda0 * gain, h.alpha0 * ratio,
                                    h.lambda_t * gain, h.alpha_t * ratio},
                            options);
}
