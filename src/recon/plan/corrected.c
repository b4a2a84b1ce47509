#include "recon/plan/corrected.h"

#include <string.h>

#include "core/delay.h"
#include "core/memory.h"
#include "core/reframe.h"

/* Neighbouring pixels may drift apart by this many turns over a readout, or by as many radians of decay. */
#define TOLERABLE_TURNS 0.03

raw_frame raw_frame_of(const plan_inputs *in)
{
    return (raw_frame){in->k, in->samples.values, in->samples.coils, in->count, inputs_readout(in), in->size};
}

volute_status corrected_screen(corrected *c, const plan_inputs *in, bool screens)
{
    if (!IS_STALE(&c->screened, in->samples.version, in->readout, screens))
        return VOLUTE_OK;
    raw_frame frame = raw_frame_of(in);
    SCOPED float *mask = NULL;
    c->screening = (screening){0};
    if (screens) {
        TRY(ALLOCATE(mask, in->count));
        TRY(screen_samples(&frame, mask, &c->screening));
    }
    if (!c->screening.padding && !c->screening.spikes)
        release(&mask);
    /* The frames of a series often have the same padding, and can then share G. */
    bool same =
        mask && c->mask && c->mask_count == in->count && memcmp(mask, c->mask, in->count * sizeof *mask) == 0;
    if (!same) {
        TRY(replace_copy(&c->mask, mask, in->count, sizeof *mask));
        c->mask_version = mask ? stamp_new() : 0;
        c->mask_count = in->count;
    }
    return mark_made(&c->screened);
}

volute_status corrected_kept_samples(const corrected *c, const plan_inputs *in, cfloat **copy,
                                     const cfloat **samples)
{
    size_t total = in->samples.coils * in->count;
    *samples = in->samples.values;
    if (!c->screening.spikes)
        return VOLUTE_OK;
    TRY(ALLOCATE(*copy, total));
    for (size_t at = 0; at < total; at++)
        (*copy)[at] = c->mask[at % in->count] > 0 ? in->samples.values[at] : (cfloat){0, 0};
    *samples = *copy;
    return VOLUTE_OK;
}

/* Padding is zero in every coil, and a spike is not. */
static bool is_screened_out(const corrected *c, const plan_inputs *in, size_t l)
{
    bool is_out = c->mask && c->mask[l] == 0;
    for (size_t coil = 0; is_out && !c->in_force.repairs.leaves_out_spikes && coil < in->samples.coils;
         coil++)
        is_out = cpower(in->samples.values[coil * in->count + l]) == 0;
    return is_out;
}

/* An arm that is divided by its gain has its noise divided too, and its weight makes up for that. */
static volute_status weigh_samples(corrected *c, const plan_inputs *in)
{
    sampling *s = &c->sampling;
    const repairs *r = &c->in_force.repairs;
    size_t readout = inputs_readout(in);
    if (IS_STALE(&c->weighed, s->trust_version, r->leaves_out_spikes ? 0 : in->samples.version,
                 r->first_samples, r->gains_version, readout, s->count)) {
        release(&c->weights);
        TRY(ALLOCATE(c->weights, s->count));
        for (size_t l = 0; l < s->count; l++)
            if (l % readout >= r->first_samples && !is_screened_out(c, in, l))
                c->weights[l] = r->arm_gains ? (float)cpower(r->arm_gains[l / readout]) : 1;
        mark_made(&c->weighed);
    }
    s->trust = c->weights;
    s->trust_version = c->weighed.version;
    return VOLUTE_OK;
}

static volute_status update_sampling(corrected *c, const plan_inputs *in)
{
    const corrections *now = &c->in_force;
    bool is_late = is_any_delay(now->delay),
         keeps_spikes = c->screening.spikes && !now->repairs.leaves_out_spikes;
    if (is_late && IS_STALE(&c->delayed, in->k_version, in->readout, stamp_of_three(now->delay))) {
        TRY(replace_copy(&c->late_k, in->k, axes_for(in->size) * in->count, sizeof *in->k));
        delay_trajectory(in->k, axes_for(in->size), in->count, inputs_readout(in), now->delay, c->late_k);
        mark_made(&c->delayed);
    }
    c->sampling = (sampling){is_late ? c->late_k : in->k,
                             NULL,
                             in->count,
                             is_late ? c->delayed.version : in->k_version,
                             c->mask,
                             c->mask_version};
    return keeps_spikes || now->repairs.first_samples || now->repairs.arm_gains ? weigh_samples(c, in)
                                                                                : VOLUTE_OK;
}

static void divide_by_gains(const corrected *c, size_t coils, size_t readout)
{
    const cfloat *gains = c->in_force.repairs.arm_gains;
    for (size_t at = 0; gains && at < coils * c->sampling.count; at++)
        c->samples[at] = cdivide(c->samples[at], gains[at % c->sampling.count / readout]);
}

static void shift_samples(const corrected *c, size_t coils)
{
    const sampling *s = &c->sampling;
    const double *shift = c->in_force.shift;
    for (size_t l = 0; (shift[0] != 0 || shift[1] != 0 || shift[2] != 0) && l < s->count; l++) {
        cfloat ramp = phasor(turns_across(point_of_k(s->k, axes_for(c->in_force.grid), l), shift));
        for (size_t at = l; at < coils * s->count; at += s->count)
            c->samples[at] = cmul(c->samples[at], ramp);
    }
}

static volute_status update_samples(corrected *c, const plan_inputs *in, const coil_mix *mix,
                                    stamp mix_version, int threads)
{
    const corrections *now = &c->in_force;
    if (!IS_STALE(&c->samples_made, in->samples.version, c->sampling.trust_version, mix_version,
                  c->sampling.version, now->repairs.gains_version, stamp_of_three(now->shift),
                  size_stamp(now->grid)))
        return VOLUTE_OK;
    SCOPED cfloat *copy = NULL;
    const cfloat *kept = in->samples.values;
    if (now->repairs.leaves_out_spikes)
        TRY(corrected_kept_samples(c, in, &copy, &kept));
    release(&c->samples);
    TRY(ALLOCATE(c->samples, mix->kept * in->count));
    double energy = total_power(kept, mix->coils * in->count), pixels = (double)inputs_pixels(in);
    c->unit = energy > 0 ? exp2(rint(log2(energy / pixels) / 2)) : 1;
    c->gain = sqrt(pixels / (double)voxels_in(now->grid));
    mix_coils(mix->mix, mix->kept, mix->coils, kept, in->count, c->gain / c->unit, c->samples, threads);
    shift_samples(c, mix->kept);
    divide_by_gains(c, mix->kept, inputs_readout(in));
    return mark_made(&c->samples_made);
}

static volute_status correct_map(corrected *c, const plan_inputs *in, int which, double tolerable,
                                 float **map)
{
    const size_t *size = in->size, *grid = c->in_force.grid;
    SCOPED float *copy = NULL;
    release(&c->own_maps[which]);
    c->conditioned[which] = (conditioning){0};
    if (!*map)
        return VOLUTE_OK;
    TRY(replace_copy(&copy, *map, inputs_pixels(in), sizeof *copy));
    if (c->in_force.repairs.smooths_field)
        TRY(condition_map(copy, size, tolerable, &c->conditioned[which]));
    if (c->conditioned[which].noisy_share == 0 && same_size(grid, size))
        return VOLUTE_OK;
    TRY(ALLOCATE(c->own_maps[which], voxels_in(grid)));
    reframe(copy, size, c->own_maps[which], grid, 1, sizeof *copy, REPEAT_BORDER);
    *map = c->own_maps[which];
    return VOLUTE_OK;
}

static volute_status update_field(corrected *c, const plan_inputs *in)
{
    const corrections *now = &c->in_force;
    c->field.accuracy = in->field.accuracy;
    if (!IS_STALE(&c->field_made, in->field.version, now->repairs.smooths_field, size_stamp(now->grid)))
        return VOLUTE_OK;
    double tolerable = TOLERABLE_TURNS / ((double)in->field.readout * in->field.dwell_seconds);
    c->field = in->field;
    TRY(correct_map(c, in, 0, tolerable, &c->field.hertz));
    TRY(correct_map(c, in, 1, 2 * M_PI * tolerable, &c->field.decay));
    mark_made(&c->field_made);
    c->field.version = c->own_maps[0] || c->own_maps[1] ? c->field_made.version : in->field.version;
    return VOLUTE_OK;
}

volute_status corrected_update(corrected *c, const plan_inputs *in, const coil_mix *mix, stamp mix_version,
                               corrections wanted, int threads)
{
    c->in_force = wanted;
    TRY(update_sampling(c, in));
    TRY(update_samples(c, in, mix, mix_version, threads));
    return update_field(c, in);
}

void corrected_free(corrected *c)
{
    free(c->mask);
    free(c->weights);
    free(c->late_k);
    free(c->samples);
    free(c->own_maps[0]);
    free(c->own_maps[1]);
}
