/* Says what was repaired in a frame, and what looks wrong with it. */
#include <stdarg.h>
#include <stdio.h>

#include "core/options.h"
#include "core/text.h"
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
    if (s->spikes)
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
    const size_t *grid = plan->corrected.in_force.grid;
    char delays[80] = "";
    APPEND(delays, "%g,%g", d->delay[0], d->delay[1]);
    if (grid[2] > 1)
        APPEND(delays, ",%g", d->delay[2]);
    if (d->delay[0] != 0 || d->delay[1] != 0 || d->delay[2] != 0) {
        add(plan, "gradient-delay", false, 0, d->delay[0], d->delay[1],
            "found gradient delays of %s samples, which cut the unexplained signal from %.2g%% to %.2g%%",
            delays, 100 * d->by_delay.before, 100 * d->by_delay.after);
        plan->findings[plan->finding_count - 1].finding.along_z = d->delay[2];
    }
    if (!same_size(grid, plan->in.size)) {
        add(plan, "grid", false, 0, (double)grid[0], (double)grid[1],
            "solved on %s and cropped, since the object goes beyond the view; that cut the unexplained "
            "signal from %.2g%% to %.2g%%",
            size_label_of(grid).text, 100 * d->by_grid.before, 100 * d->by_grid.after);
        plan->findings[plan->finding_count - 1].finding.along_z = grid[2] > 1 ? (double)grid[2] : 0;
    }
    size_t crowded = 0;
    for (size_t l = 0; d->distrusts_crowds && l < plan->in.count; l++)
        crowded += plan->trust[l] > 0 && plan->trust[l] < 1;
    if (crowded)
        add(plan, "crowding", false, crowded, d->in_crowds, 0,
            "gave less weight to %zu crowded samples, where %.2g%% of the signal was unexplained, as when it "
            "changes during the scan",
            crowded, 100 * d->in_crowds);
    if (d->is_weighted)
        add(plan, "density-weighted", true, 0, 0, 0,
            "the samples look density-weighted, since they fall toward the centre of k-space; give them as "
            "they were measured, and any weights with --weights");
}

static void warn_of_residual(volute_plan *plan)
{
    const volute_result *r = &plan->result;
    if (r->residual > MOST_OVER_NOISE && r->residual_share > MOST_OF_SIGNAL)
        add(plan, "residual", true, 0, r->residual, r->residual_share,
            "the image may be wrong: it leaves %.0f%% of the signal unexplained, which is %.3g times the "
            "noise. Check that trajectory and samples are in the same order (--axes, --traj-axes), "
            "the units (--traj-units, --size), the order of kx and ky (--traj-order), %sand %s",
            100 * r->residual_share, r->residual, plan->in.maps.values ? "the maps (--maps), " : "",
            plan->in.field.hertz ? "the field map's sign (--flip-field-map)"
                                 : "whether a field map is missing (--field-map)");
}

void plan_list_findings(volute_plan *plan, const volute_options *options)
{
    bool huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER;
    hyper given = hyper_given(options);
    plan->finding_count = 0;
    for (const caution *c = plan->cautions; c < plan->cautions + plan->caution_count; c++)
        add(plan, c->kind, c->is_warning, 0, 0, 0, "%s", c->text);
    if (total_power(plan->frame.samples, plan->frame.coils * plan->in.count) == 0) {
        add(plan, "no-signal", true, 0, 0, 0,
            plan->adopted ? "every sample is zero, so the image comes from the frames around it"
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
                         (plan->adopted && !(isnan(given.lambda_t) && isnan(given.alpha_t))) ||
                         !plan->result.converged || option(options, OPTION_REGION)->present;
    if (huber && (!is_own_choice || (!options_say_as_is(options) && plan->calibration.diagnosis.is_unsound)))
        warn_of_residual(plan);
}

const volute_finding *volute_plan_finding(const volute_plan *plan, size_t index)
{
    return index < plan->finding_count ? &plan->findings[index].finding : NULL;
}
