#include <string.h>

#include "cli/console.h"
#include "cli/inputs.h"
#include "cli/outputs.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "io/job/contexts.h"
#include "io/output/findings.h"
#include "io/output/velocity.h"
#include "io/source/encodings.h"
#include "io/source/image_file.h"
#include "io/source/region.h"

/* A velocity beyond this share of venc may have wrapped around. */
#define NEAR_VENC 0.9

typedef struct {
    const arguments *args;
    outputs out;
    scan_source sources[2];
    encoding_list encodings;
    image_file images[2];
    context_list contexts;
    volute_series *series;
    finding_summary findings;
    failure failed;

    double venc, pixel_cm2; /* the area is 0 if it is not known */
    size_t pixels, frames, written, near_venc;
    bool *region;
    cfloat *map;
    json report;
} job;

static void job_free(job *j)
{
    volute_series_destroy(j->series);
    contexts_close(&j->contexts);
    encodings_free(&j->encodings);
    for (int i = 0; i < 2; i++) {
        source_close(&j->sources[i]);
        image_file_free(&j->images[i]);
    }
    free(j->region);
    free(j->map);
    outputs_discard(&j->out);
}

static volute_status begin(job *j, const size_t size[3], size_t frames, placement place)
{
    const char *region = argument_text(j->args, "region");
    image_series series = velocity_series(size, frames, place, j->out.style, j->venc);
    j->pixels = voxels_in(size);
    j->frames = frames;
    j->pixel_cm2 = place.voxel_mm[0] * place.voxel_mm[1] / 100;
    TRY(ALLOCATE(j->map, j->pixels));
    j->report = (json){.stream = j->out.report.stream};
    json_open(&j->report, NULL, '{');
    json_number(&j->report, "venc", j->venc);
    json_open(&j->report, "frames", '[');
    if (region && size[2] > 1)
        return fail(VOLUTE_ERROR_OPTION, "--region measures the flow through a slice, and this is a volume");
    if (region) {
        TRY(ALLOCATE(j->region, j->pixels));
        TRY(region_read(region, size[0], size[1], j->region));
        if (j->pixel_cm2 == 0)
            warn("the flow needs the size of a pixel; give --fov");
        printf("frame  mean cm/s  peak cm/s  flow mL/s\n");
    }
    return outputs_begin(&j->out, &series);
}

static void measure_flow(job *j)
{
    double sum = 0, peak = 0, count = 0;
    for (size_t i = 0; i < j->pixels; i++) {
        double velocity = j->region[i] ? j->map[i].re : 0;
        sum += velocity;
        count += j->region[i];
        peak = fabs(velocity) > fabs(peak) ? velocity : peak;
    }
    double flow = j->pixel_cm2 > 0 ? sum * j->pixel_cm2 : NAN;
    j->near_venc += fabs(peak) > NEAR_VENC * j->venc;
    clear_progress();
    printf("%5zu %10.4g %10.4g %10.4g\n", j->written, sum / count, peak, flow);
    json_open(&j->report, NULL, '{');
    json_number(&j->report, "mean_cm_s", sum / count);
    json_number(&j->report, "peak_cm_s", peak);
    json_number(&j->report, "flow_ml_s", flow);
    json_close(&j->report, '}');
}

static volute_status write_pair(void *user, const cfloat *reference, const cfloat *encoded)
{
    job *j = user;
    TRY(velocity_map(j->pixels, reference, encoded, j->venc, argument_value(j->args, "threshold").number,
                     j->map));
    if (j->region)
        measure_flow(j);
    j->written++;
    show_progress((double)j->written / (double)j->frames, "frame %zu of %zu", j->written, j->frames);
    return outputs_frame(&j->out, j->map);
}

static bool deliver(void *user, const volute_frame *frame)
{
    job *j = user;
    findings_add(&j->findings, frame->plan);
    return failure_keep(&j->failed, encodings_take(&j->encodings, frame, write_pair, j)) == VOLUTE_OK;
}

static volute_status from_scans(job *j)
{
    const arguments *args = j->args;
    for (size_t i = 0; i < args->operand_count; i++)
        TRY(inputs_open(&j->sources[i], args->operands[i], args));
    TRY(encodings_find(&j->encodings, j->sources, args->operand_count, args->options));
    note("%s", j->sources->info.summary);
    TRY(begin(j, j->sources->output_size, j->encodings.pairs, j->encodings.place));
    TRY(contexts_open(&j->contexts, args->options, CONSOLE));
    TRY(volute_series_create(&j->series, j->contexts.at, j->contexts.count, 2 * j->frames,
                             j->sources->options, deliver, j));
    volute_status status = encodings_feed(&j->encodings, j->series);
    if (status == VOLUTE_CANCELLED)
        TRY(failure_raise(&j->failed));
    TRY(status);
    findings_tell(&j->findings, CONSOLE);
    return VOLUTE_OK;
}

static volute_status from_images(job *j)
{
    const arguments *args = j->args;
    const image_file *a = &j->images[0], *b = &j->images[args->operand_count - 1];
    for (size_t i = 0; i < args->operand_count; i++)
        TRY(image_file_read(&j->images[i], args->operands[i], "image", i ? (size_t[]){a->nx, a->ny} : NULL));
    if (a == b ? a->planes != 2 : a->planes != b->planes)
        return fail(VOLUTE_ERROR_INPUT,
                    "%s has %zu image%s; --images takes one file of two, or two files of as many each",
                    args->operands[0], a->planes, plural(a->planes));
    size_t pixels = a->nx * a->ny, frames = a == b ? 1 : a->planes;
    double imaginary = 0;
    for (size_t i = 0; i < b->planes * pixels; i++)
        imaginary += fabsf(a->values[i].im) + fabsf(b->values[i].im);
    if (imaginary == 0)
        return fail(VOLUTE_ERROR_INPUT, "%s holds real values; a velocity needs complex images",
                    args->operands[0]);
    double pixel_mm = option_number_or(args->options, OPTION_FOV, 0) / (double)a->nx;
    TRY(begin(j, (size_t[]){a->nx, a->ny, 1}, frames,
              (placement){.voxel_mm = {pixel_mm, pixel_mm},
                          .frame_seconds = option_number_or(args->options, OPTION_FRAME_TIME, 0) / 1e3}));
    for (size_t frame = 0; frame < frames; frame++)
        TRY(write_pair(j, a->values + frame * pixels, b->values + (a == b ? 1 : frame) * pixels));
    return VOLUTE_OK;
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(job_free) job j = {.args = args, .venc = argument_value(args, "venc").number};
    if (isnan(j.venc))
        return fail(VOLUTE_ERROR_OPTION,
                    "give --venc: the velocity, in cm/s, that turns the phase by half a turn");
    TRY(outputs_open(&j.out, args, !argument_text(args, "region")));
    TRY(argument_flag(args, "images") ? from_images(&j) : from_scans(&j));
    json_close(&j.report, ']');
    findings_report(&j.report, "repairs", &j.findings, false);
    findings_report(&j.report, "warnings", &j.findings, true);
    json_close(&j.report, '}');
    if (j.near_venc)
        warn("in %zu frame%s the region's peak is near --venc, so faster flow may have wrapped around",
             j.near_venc, plural(j.near_venc));
    return outputs_publish(&j.out);
}

static const volute_option_info options[] = {
    OUTPUT_ROW("where the map or the movie goes, in cm/s; a .png or .gif is blue to red; may be repeated"),
    VELOCITY_ROWS,
    FILE_ROW("region", "print the flow through X0:X1,Y0:Y1, or through a mask in a file"),
    FLAG_ROW("images", "the files hold complex images, not scans"),
    VALUE_ROW("window", TEXT, "LOW:HIGH", NULL, 0, 0, "velocities shown as blue and red"),
    FILE_ROW("report", "the flow, repairs and warnings, as JSON"),
    QUIET_ROW,
    END_ROW,
};

const command velocity_command = {
    .name = "velocity",
    .usage = "REFERENCE [ENCODED] --venc CM/S -o OUT [OPTION]...",
    .summary = "Turn two flow encodings into a velocity map or movie.\nThey are two files or variables, or "
               "two sets or echoes of one.",
    .example = "flow.h5 --temporal --venc 150 --region 60:72,48:60 -o velocity.gif",
    .least_operands = 1,
    .most_operands = 2,
    .stages = VOLUTE_STAGE_CONTEXT | VOLUTE_STAGE_SCAN | VOLUTE_STAGE_PLAN | VOLUTE_STAGE_SOLVE,
    .tables = {options},
    .run = run,
};
