#include "io/output/report.h"

#include <string.h>

#include "core/memory.h"
#include "core/numbers.h"
#include "core/options.h"
#include "core/space.h"
#include "core/text.h"

volute_status record_frame(run_record *run, const volute_plan *plan)
{
    const volute_result *result = volute_plan_result(plan);
    volute_result *sum = &run->first;
    findings_add(&run->findings, plan);
    TRY(grow(&run->iterations, &run->capacity, run->frames + 1, sizeof *run->iterations));
    run->iterations[run->frames++] = result->iterations;
    run->all_converged = (run->frames == 1 || run->all_converged) && result->converged;
    if (run->frames == 1) {
        *sum = *result;
        sum->criterion = NULL;
        return replace_copy(&sum->criterion, result->criterion, (size_t)result->iterations, sizeof(double));
    }
    sum->plan_seconds += result->plan_seconds;
    sum->psf_seconds += result->psf_seconds;
    sum->adjoint_seconds += result->adjoint_seconds;
    sum->scale_seconds += result->scale_seconds;
    sum->tune_seconds += result->tune_seconds;
    sum->maps_seconds += result->maps_seconds;
    sum->repair_seconds += result->repair_seconds;
    sum->residual = fmax(sum->residual, result->residual);
    sum->residual_share = fmax(sum->residual_share, result->residual_share);
    sum->solve_seconds += result->solve_seconds;
    return VOLUTE_OK;
}

void record_free(run_record *run)
{
    release(&run->first.criterion);
    release(&run->iterations);
}

void report_device(json *j, const char *key, const volute_device_info *device)
{
    json_open(j, key, '{');
    json_text(j, "id", device->id);
    json_text(j, "name", device->name);
    json_text(j, "kind", device->kind);
    json_text(j, "driver", device->driver);
    json_number(j, "compute_units", device->compute_units);
    json_count(j, "memory_bytes", device->memory_bytes);
    json_close(j, '}');
}

static size_t window_used(const run_record *run)
{
    for (size_t i = 0; i < run->findings.count; i++)
        if (strcmp(run->findings.at[i].first.kind, "short-window") == 0)
            return run->findings.at[i].first.count;
    return options_temporal_window(run->options, voxels_in(run->scan->size));
}

/* Where an option was left to volute, what it came to. */
static void report_setting(json *j, const volute_option_info *info, const run_record *run)
{
    const volute_result *r = &run->first;
    size_label size = size_label_of(run->scan->size);
    const option_value *echo_times = option(run->options, OPTION_ECHO_TIME);
    const struct {
        const char *name, *text;
        double number;
    } settled[] = {
        {"size", size.text, 0},
        {"traj-units", run->scan->units, 0},
        {"transform", r->transform, 0},
        {"fft", r->fft, NAN},
        {"batch", NULL, (double)r->batch},
        {"device", r->device->id, 0},
        {"threads", NULL, r->threads},
        {"dwell-us", NULL, 1e6 * run->scan->dwell_seconds},
        {"echo-time-ms", echo_times->count > 1 ? echo_times->text : NULL,
         1e3 * run->scan->first_sample_seconds},
        {"scale", NULL, r->scale},
        {"tolerance", NULL, r->tolerance},
        {"lambda1", NULL, r->lambda1},
        {"alpha1", NULL, r->alpha1},
        {"lambda0", NULL, r->lambda0},
        {"alpha0", NULL, r->alpha0},
        {"lambda-t", NULL, r->lambda_t},
        {"alpha-t", NULL, r->alpha_t},
        {"temporal", isnan(r->lambda_t) ? "false" : "true", 0},
        {"temporal-window", NULL,
         isnan(r->lambda_t) || option(run->options, OPTION_LIVE)->choice ? NAN : (double)window_used(run)}};
    const char *text = volute_options_get(run->options, info->name);
    double number = NAN;
    if (text && info->type <= VOLUTE_OPTION_INTEGER && parse_number(text, &number))
        text = NULL;
    for (size_t i = 0; i < COUNT_OF(settled); i++) {
        if (strcmp(settled[i].name, info->name) == 0) {
            text = settled[i].text;
            number = settled[i].number;
        }
    }
    if (info->type == VOLUTE_OPTION_FLAG)
        json_flag(j, info->name, text && strcmp(text, "true") == 0);
    else if (text)
        json_text(j, info->name, text);
    else
        json_number(j, info->name, number);
}

void report_scan(json *j, const volute_scan_info *scan)
{
    json_open(j, "scan", '{');
    json_text(j, "summary", scan->summary);
    json_count(j, "nx", scan->size[0]);
    json_count(j, "ny", scan->size[1]);
    json_count(j, "nz", scan->size[2]);
    json_count(j, "coils", scan->coils);
    json_count(j, "arms", scan->arms);
    json_count(j, "readout", scan->readout);
    json_count(j, "frames", scan->frames);
    json_number(j, "k_max", scan->k_max);
    json_close(j, '}');
}

static void report_seconds(json *j, const run_record *run)
{
    json_open(j, "seconds", '{');
    json_number(j, "read", run->read_seconds);
    json_number(j, "device", run->device_seconds);
    json_number(j, "plan", run->first.plan_seconds);
    json_number(j, "psf", run->first.psf_seconds);
    json_number(j, "adjoint", run->first.adjoint_seconds);
    json_number(j, "scale", run->first.scale_seconds);
    json_number(j, "maps", run->first.maps_seconds);
    json_number(j, "repairs", run->first.repair_seconds);
    json_number(j, "tune", run->first.tune_seconds);
    json_number(j, "solve", run->first.solve_seconds);
    json_number(j, "write", run->write_seconds);
    json_number(j, "total", run->total_seconds);
    json_close(j, '}');
}

void report_run(json *j, const char *key, const run_record *run)
{
    const volute_result *result = &run->first;
    json_open(j, key, '{');
    json_text(j, "version", volute_version());
    report_device(j, "device", result->device);
    report_scan(j, run->scan);
    json_open(j, "settings", '{');
    const volute_option_info *info = NULL;
    for (size_t i = 0; (info = volute_option_at(i)); i++)
        if ((info->type != VOLUTE_OPTION_ARRAY || volute_options_is_set(run->options, info->name)))
            report_setting(j, info, run);
    json_close(j, '}');
    json_open(j, "coils", '{');
    json_count(j, "virtual", result->virtual_coils);
    json_number(j, "compression_loss", result->compression_loss);
    json_flag(j, "whitened", result->whitened);
    json_close(j, '}');
    json_open(j, "field", '{');
    json_number(j, "segments", result->segments);
    json_number(j, "error", result->field_error);
    json_close(j, '}');
    json_number(j, "noise", result->noise);
    json_open(j, "residual", '{');
    json_number(j, "over_noise", result->residual);
    json_number(j, "over_signal", result->residual_share);
    json_close(j, '}');
    findings_report(j, "repairs", &run->findings, false);
    findings_report(j, "warnings", &run->findings, true);
    report_seconds(j, run);
    json_number(j, "iterations", result->iterations);
    json_flag(j, "converged", run->all_converged);
    json_numbers(j, "iterations_by_frame", run->iterations, run->frames);
    json_numbers(j, "criterion", result->criterion, (size_t)result->iterations);
    json_close(j, '}');
}
