#include "recon/calibrate/measurement.h"

#include <string.h>

#include "core/options.h"
#include "recon/calibrate/noise.h"
#include "recon/calibrate/rough_image.h"
#include "recon/calibrate/steps.h"

volute_status measure(measurement *m, solver *s, const problem *p, const coil_mix *mix, double unit)
{
    bool needs_reference = p->coils > 1 && !has_maps(p);
    double noise_power = 0, scanned = sqrt(mix->noise_power);
    brightness seen;
SCOPED_BY(problem_free) problem plain = {0};
    *m = (measurement){0};
    if (needs_reference)
        memcpy(m->reference, mix->reference.values, p->coils * sizeof *m->reference);
    if (p->terms.steps) TRY(problem_of_first_unknown(&plain, p));
TRY(rough_image_measure(s, p->terms.steps ? &plain : p, &seen, needs_reference ? m->reference : NULL));
    TRY(coverage_measure(p, p->first.at.count, &m->coverage));
    TRY(noise_estimate(p, &noise_power));
    m->noise = sqrt(noise_power) * unit;
    /* A noise scan measures what the data only suggest. One far below them was taken at some other gain. */
    if (scanned > 0.02 * m->noise && scanned < 4 * m->noise)
        m->noise = scanned;
    m->has_signal = seen.scale > 0;
    m->scale = m->has_signal ? seen.scale * unit : 1;
    m->fill = seen.fill;
    m->automatic = hyper_automatic(m->coverage, m->noise / m->scale, seen.fill, p->coils);
    return VOLUTE_OK;
}

volute_status measure_movie(measurement *m, const problem *p, size_t count)
{
    coverage each;
    TRY(coverage_measure(p, count, &each));
    m->automatic = hyper_for_movie(each, m->coverage, m->noise / m->scale, m->fill, p->coils);
    return VOLUTE_OK;
}

double scale_for(const measurement *m, const volute_options *options, double gain)
{
    return option_number_or(options, OPTION_SCALE, m->scale / sqrt(gain));
}

/* The automatic values mean the same image under any scale, and with maps of any size. */
hyper hyper_for(const measurement *m, const volute_options *options, double gain, bool for_coil_images)
{
    double ratio = scale_for(m, NULL, gain) / scale_for(m, options, gain);
    hyper h = for_coil_images ? hyper_for_coil_images(m->automatic) : m->automatic;
    for (int i = 0; i < HYPER_PAIRS; i++)
        h.of[i] = (hyper_pair){h.of[i].lambda * gain, h.of[i].alpha * ratio};
    return hyper_overridden(h, options);
}
