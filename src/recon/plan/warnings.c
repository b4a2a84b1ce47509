#include "recon/plan/warnings.h"

#include "core/void_options.h"
#include "recon/calibrate/maps.h"
#include "recon/fitted.h"
#include "recon/plan/concomitant_check.h"

static bool has_high_residual(const staged_frame *f)
{
    const volute_result *r = &f->result;
    const problem *p = &f->corrected.problem;
    double outside = 0;
    if (!(r->residual > MOST_OVER_NOISE && r->residual_share > MOST_OF_SIGNAL))
        return false;
    return !has_maps(p) || f->has_coil_images ||
           share_outside_maps(p->maps.values.values, voxels_in(p->maps.grid.size), p->first.samples.values,
                              p->first.at.count, p->coils, &outside) != VOLUTE_OK ||
           pow(r->residual_share, 2) - outside > pow(MOST_OF_SIGNAL, 2);
}

/* Strong penalties and a solve that is cut short leave a residual too, by the user's own choice. */
static bool is_residual_chosen(const staged_frame *f, const volute_options *options)
{
    hyper given = hyper_given(options);
    for (int i = 0; i < HYPER_PAIRS; i++)
        if ((i != HYPER_TIME || !isnan(f->result.lambda_t)) &&
            !(isnan(given.of[i].lambda) && isnan(given.of[i].alpha)))
            return true;
    return !f->result.converged || option(options, OPTION_REGION)->present;
}

static volute_status warn_of_residual(staged_frame *f, const volute_options *options)
{
    const volute_result *r = &f->result;
    const problem *scan = &f->data.scan;
    if ((is_residual_chosen(f, options) && !f->diagnosis.is_unsound) || !has_high_residual(f))
        return VOLUTE_OK;
    return finding_add(
        &f->findings,
        (volute_finding){.kind = "residual", .is_warning = true, .values = {r->residual, r->residual_share}},
        "the image may be wrong: it leaves %.0f%% of the signal unexplained, which is %.3g times the noise. "
        "Check that trajectory and samples are in the same order (--axes, --traj-axes), "
        "the units (--traj-units, --size), the order of kx and ky (--traj-order), the gradients' response "
        "(--girf auto), %sand %s",
        100 * r->residual_share, r->residual, has_maps(scan) ? "the maps (--maps), " : "",
        scan->field.hertz.reals ? "the field map's sign (--flip-field-map)"
                                : "whether a field map is missing (--field-map auto)");
}

static volute_status warn_of_options(staged_frame *f, const volute_options *options)
{
    const problem *scan = &f->data.scan;
    const double *shift = option(options, OPTION_SHIFT)->pair;
    char text[FINDING_TEXT_BYTES];
    list_void_options(options,
                      (scan_traits){has_maps(scan), scan->field.hertz.reals != NULL,
                                    scan->field.decay.reals != NULL, scan->coils,
                                    f->result.frames_together <= 1},
                      text, sizeof text);
    if (*text)
        TRY(WARN(&f->findings, "no-effect", "%s", text));
    bool uses_maps = has_maps(scan) && !f->has_coil_images;
    if ((shift[0] == 0 && shift[1] == 0 && shift[2] == 0) || !(uses_maps || has_field(scan)))
        return VOLUTE_OK;
    return WARN(&f->findings, "shifted-maps",
                "--shift moves the image and not --%s, which must lie as the output does; a map of the "
                "unshifted view is now misaligned",
                uses_maps                 ? "maps"
                : scan->field.hertz.reals ? "field-map"
                                          : "r2star");
}

volute_status list_findings(const pipeline *r, staged_frame *f, const volute_options *options)
{
    finding_list *list = &f->findings;
    shared_release(list);
    /* The method can change after the scan is read. */
    TRY(finding_add_all(list, f->data.findings, f->is_fitted ? NULL : "unused-weights"));
    TRY(warn_of_options(f, options));
    TRY(pipeline_warn_of_fallback(r, list));
    if (f->short_window)
        TRY(finding_add(
            list, (volute_finding){.kind = "short-window", .is_warning = true, .count = f->short_window},
            "the device has too little memory for the whole temporal window, so %zu frames were solved "
            "at a time, which gives a slightly different movie; --device cpu keeps the window, and "
            "--temporal-window %zu gives the same on any device",
            f->short_window, f->short_window));
    if (f->has_diverged)
        TRY(WARN(list, "diverged",
                 "the solve stopped where rounding errors took over, and the image may be wrong; raise "
                 "--lambda1 or --lambda0, or lower --iterations"));
    if (!has_signal(&f->corrected.problem))
        return WARN(list, "no-signal", "every sample is zero, %s",
                    isnan(f->result.lambda_t) ? "and so is the image"
                                              : "so the image comes from the frames around it");
    TRY(finding_add_all(list, f->corrected.findings, NULL));
    TRY(finding_add_all(list, f->diagnosis.findings, NULL));
    TRY(check_concomitant_fields(f, options));
    TRY(finding_add_all(list, f->on_focus, NULL));
    if (f->diagnosis.has_shot_phases)
        TRY(WARN(list, "shot-phase",
                 "the image may be wrong: the arms disagree as if each had a phase of its own, as in "
                 "multi-shot diffusion; --shot-phase finds and corrects those"));
    if (f->is_fitted && r->calibration.suggests_temporal && !options_say_temporal(options))
        TRY(finding_add(
            list,
            (volute_finding){.kind = "sparse-frames", .is_warning = true, .count = frame_samples(&f->data)},
            "each frame has too few samples for a good image, and their trajectories differ; if they are a "
            "movie, solve them together with --temporal"));
    return f->is_fitted && !f->diagnosis.has_shot_phases ? warn_of_residual(f, options) : VOLUTE_OK;
}
