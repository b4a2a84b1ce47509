/* Says what was repaired in a frame, and what looks wrong with it. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/options.h"
#include "core/text.h"
#include "core/void_options.h"
#include "recon/calibrate/maps.h"
#include "recon/plan/state.h"

/* A residual is far too high when it is this many times the noise, and also this share of the samples. */
#define MOST_OVER_NOISE 4.0
#define MOST_OF_SIGNAL 0.12

static void add(volute_plan *plan, const char *kind, bool is_warning, size_t count, double x, double y,
                const char *format, ...) PRINTF_LIKE(7);

static void add(volute_plan *plan, const char *kind, bool is_warning, size_t count, double x, double y,
                const char *format, ...)
{
    finding_slot *slot = &plan->findings[plan->finding_count++];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(slot->text, sizeof slot->text, format, arguments);
    va_end(arguments);
    slot->finding = (volute_finding){kind, is_warning, slot->text, count, {x, y}, 0};
}

static void list_screening(volute_plan *plan)
{
    const screening *s = &plan->corrected.screening;
    char arms[48] = "";
    if (s->empty_arms)
        APPEND(arms, ", with %zu empty arm%s", s->empty_arms, plural(s->empty_arms));
    if (s->padding)
        add(plan, "padding", false, s->padding, (double)s->empty_arms, 0,
            "left out %zu sample%s of padding, %.2g%% of all%s", s->padding, plural(s->padding),
            100.0 * (double)s->padding / (double)plan->in.count, arms);
    if (s->spikes && plan->corrected.in_force.repairs.leaves_out_spikes)
        add(plan, "spikes", false, s->spikes, s->largest_spike, 0,
            "left out %zu spike%s in %zu sample%s; the largest was %.3g times the scan's peak", s->spikes,
            plural(s->spikes), s->spike_samples, plural(s->spike_samples), s->largest_spike);
}

static void list_field(volute_plan *plan)
{
    for (int which = 0; which < 2; which++) {
        const conditioning *c = &plan->corrected.conditioned[which];
        if (c->noisy_share > 0)
            add(plan, which ? "r2star" : "field-map", false,
                (size_t)rint(c->noisy_share * (double)inputs_pixels(&plan->in)), c->range_after[0],
                c->range_after[1],
                "smoothed the %s, %.0f%% of which was noise; it ran from %.0f to %.0f %s, and now from %.0f "
                "to %.0f",
                which ? "R2* map" : "field map", 100 * c->noisy_share, c->range_before[0], c->range_before[1],
                which ? "1/s" : "Hz", c->range_after[0], c->range_after[1]);
    }
}

static void list_diagnosis(volute_plan *plan)
{
    const diagnosis *d = &plan->calibration.diagnosis;
    const float *uncrowded = plan->corrected.sampling.trust;
    for (size_t i = 0; i < d->finding_count; i++) {
        finding_slot *slot = &plan->findings[plan->finding_count++];
        *slot = d->findings[i];
        slot->finding.message = slot->text;
        for (size_t l = 0; strcmp(slot->finding.kind, "crowding") == 0 && l < plan->in.count; l++)
            slot->finding.count += plan->trust[l] < (uncrowded ? uncrowded[l] : 1);
    }
}

static bool has_high_residual(const volute_plan *plan)
{
    const volute_result *r = &plan->result;
    const plan_inputs *in = &plan->in;
    double outside = 0;
    if (!(r->residual > MOST_OVER_NOISE && r->residual_share > MOST_OF_SIGNAL))
        return false;
    return !in->maps.values || plan->solution_has_coils ||
           share_outside_maps(plan->maps.in_use.values, voxels_in(plan->corrected.in_force.grid),
                              plan->frame.samples, in->count, plan->frame.coils, &outside) != VOLUTE_OK ||
           pow(r->residual_share, 2) - outside > pow(MOST_OF_SIGNAL, 2);
}

static void warn_of_residual(volute_plan *plan)
{
    const volute_result *r = &plan->result;
    if (has_high_residual(plan))
        add(plan, "residual", true, 0, r->residual, r->residual_share,
            "the image may be wrong: it leaves %.0f%% of the signal unexplained, which is %.3g times the "
            "noise. Check that trajectory and samples are in the same order (--axes, --traj-axes), "
            "the units (--traj-units, --size), the order of kx and ky (--traj-order), %sand %s",
            100 * r->residual_share, r->residual, plan->in.maps.values ? "the maps (--maps), " : "",
            plan->in.field.hertz ? "the field map's sign (--flip-field-map)"
                                 : "whether a field map is missing (--field-map)");
}

static void warn_of_options(volute_plan *plan, const volute_options *options)
{
    const plan_inputs *in = &plan->in;
    const double *shift = option(options, OPTION_SHIFT)->pair;
    char text[sizeof plan->findings->text];
    list_void_options(options,
                      (scan_traits){in->maps.values != NULL, in->field.hertz != NULL, in->field.decay != NULL,
                                    in->samples.coils, plan->result.frames_together <= 1},
                      text, sizeof text);
    if (*text)
        add(plan, "no-effect", true, 0, 0, 0, "%s", text);
    bool uses_maps = in->maps.values && !option(options, OPTION_COIL_IMAGES)->choice;
    if ((shift[0] != 0 || shift[1] != 0 || shift[2] != 0) && (uses_maps || field_is_set(&in->field)))
        add(plan, "shifted-maps", true, 0, 0, 0,
            "--shift moves the image and not --%s, which must lie as the output does; a map of the unshifted "
            "view is now misaligned",
            uses_maps         ? "maps"
            : in->field.hertz ? "field-map"
                              : "r2star");
}

void plan_list_findings(volute_plan *plan, const volute_options *options)
{
    bool huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER;
    hyper given = hyper_given(options);
    plan->finding_count = 0;
    for (const caution *c = plan->cautions; c < plan->cautions + plan->caution_count; c++)
        if (huber ||
            strcmp(c->kind, "unused-weights") != 0) /* the method can change after the scan is read */
            add(plan, c->kind, c->is_warning, 0, 0, 0, "%s", c->text);
    warn_of_options(plan, options);
    if (plan->has_diverged)
        add(plan, "diverged", true, 0, 0, 0,
            "the solve stopped where rounding errors took over, and the image may be wrong; raise --lambda1 "
            "or --lambda0, or lower --iterations");
    if (total_power(plan->frame.samples, plan->frame.coils * plan->in.count) == 0) {
        add(plan, "no-signal", true, 0, 0, 0,
            plan->is_adopted ? "every sample is zero, so the image comes from the frames around it"
                             : "every sample is zero, and so is the image");
        return;
    }
    list_screening(plan);
    list_field(plan);
    if (huber && !options_say_as_is(options))
        list_diagnosis(plan);
    if (huber && plan->calibration.suggests_temporal && !options_say_temporal(options))
        add(plan, "sparse-frames", true, plan->in.count, 0, 0,
            "each frame has too few samples for a good image, and their trajectories differ; if they are a "
            "movie, solve them together with --temporal");
    /* Strong penalties and a solve that is cut short leave a residual too, by the user's own choice. */
    bool is_own_choice = !isnan(given.lambda1) || !isnan(given.alpha1) || !isnan(given.lambda0) ||
                         !isnan(given.alpha0) ||
                         (plan->is_adopted && !(isnan(given.lambda_t) && isnan(given.alpha_t))) ||
                         !plan->result.converged || option(options, OPTION_REGION)->present;
    if (huber && (!is_own_choice || (!options_say_as_is(options) && plan->calibration.diagnosis.is_unsound)))
        warn_of_residual(plan);
}

const volute_finding *volute_plan_finding(const volute_plan *plan, size_t index)
{
    return index < plan->finding_count ? &plan->findings[index].finding : NULL;
}
