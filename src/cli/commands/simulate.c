#include <string.h>

#include "cli/commands/simulate_example.h"
#include "cli/console.h"
#include "cli/inputs.h"
#include "cli/outputs.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/placement_options.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/output/scan_file.h"
#include "io/source/image_file.h"
#include "sim/flaws.h"
#include "sim/gradient_flaw.h"
#include "sim/head_field.h"
#include "sim/spiral_timing.h"

/* A spiral within limits has these unless --fov and --dwell-us are given. */
#define USUAL_FOV_MM 240.0
#define USUAL_DWELL_SECONDS 4e-6

typedef struct {
    const arguments *args;
    simulation sim;
    flaw_list flaws;
    gradient_flaw gradients;
    example example;
    image_file image;
    scan_source source;
    trajectory path;
    outputs out;
} job;

static void job_free(job *j)
{
    outputs_discard(&j->out);
    source_close(&j->source);
    image_file_free(&j->image);
    gradient_flaw_free(&j->gradients);
    example_free(&j->example);
    simulation_free(&j->sim);
    release(&j->path.progress);
}

static bool has_gradient_limits(const arguments *args)
{
    return argument_text(args, "max-gradient") || argument_text(args, "max-slew");
}

static volute_status check_conflicts(const arguments *args)
{
    static const char *const pairs[][2] = {{"image", "phantom"},
                                           {"image", "beats"},
                                           {"traj", "trajectory"},
                                           {"traj", "arms"},
                                           {"traj", "samples"},
                                           {"traj", "turns"},
                                           {"traj", "acceleration"},
                                           {"traj", "rotate"},
                                           {"traj", "max-gradient"},
                                           {"traj", "max-slew"},
                                           {"samples", "max-gradient"},
                                           {"samples", "max-slew"},
                                           {"field-map", "off-resonance"},
                                           {"girf", "eddy-currents"}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (argument_text(args, pairs[i][0]) && argument_text(args, pairs[i][1]))
            return fail(VOLUTE_ERROR_OPTION, "--%s and --%s do not go together", pairs[i][0], pairs[i][1]);
    if (has_gradient_limits(args) && argument_value(args, "trajectory").choice > TRAJECTORY_VD_SPIRAL)
        return fail(VOLUTE_ERROR_OPTION,
                    "--max-gradient and --max-slew need --trajectory spiral or vd-spiral");
    if (options_find_field(args->options))
        return fail(VOLUTE_ERROR_OPTION,
                    "--field-map auto is for recon; --off-resonance HZ simulates a field");
    if (argument_value(args, "breaths").number > 0 && argument_value(args, "phantom").choice != PHANTOM_CHEST)
        return fail(VOLUTE_ERROR_OPTION, "--breaths needs --phantom chest");
    if (argument_value(args, "model").choice == MODEL_ANALYTIC &&
        (argument_text(args, "image") ||
         !phantom_is_analytic((phantom_kind)argument_value(args, "phantom").choice)))
        return fail(VOLUTE_ERROR_OPTION, "--model analytic needs --phantom shepp-logan or resolution");
    return VOLUTE_OK;
}

static size_t count_or_zero(const arguments *args, const char *name)
{
    option_value value = argument_value(args, name);
    return value.present ? (size_t)value.number : 0;
}

static flaw_list flaws_of(const arguments *args, const simulation *s)
{
    option_value delay = argument_value(args, "gradient-delay");
    double growth = 1 + argument_value(args, "beyond").number / 100;
    return (flaw_list){{(size_t)fmax(rint((double)s->nx / growth), MIN((double)s->nx, 2)),
                        (size_t)fmax(rint((double)s->ny / growth), MIN((double)s->ny, 2)),
                        (size_t)fmax(rint((double)s->nz / growth), MIN((double)s->nz, 2))},
                       {delay.pair[0], delay.pair[1], delay.pair[2]},
                       count_or_zero(args, "spikes"),
                       count_or_zero(args, "padding"),
                       argument_value(args, "fade").number / 100,
                       argument_flag(args, "density-weighted"),
                       argument_flag(args, "measure-field")};
}

/* A sequence has a size of its own. */
static volute_status open_trajectory(job *j)
{
    const arguments *args = j->args;
    if (!argument_text(args, "traj"))
        return VOLUTE_OK;
    TRY(source_open(&j->source, "traj", argument_text(args, "traj")));
    if (!j->source.files->content->sequence || argument_text(args, "image"))
        return VOLUTE_OK;
    TRY(volute_source_read(&j->source, args->options));
    return volute_options_set(args->options, "size", size_label_of(j->source.info.size).text);
}

/* Settles the size and the number of frames. */
static volute_status choose_object(job *j)
{
    option_value size = argument_value(j->args, "size");
    const char *image = argument_text(j->args, "image");
    simulation *s = &j->sim;
    bool fills_a_ball = argument_value(j->args, "trajectory").choice >= TRAJECTORY_KOOSHBALL;
    s->nx = size.present ? size.size[0] : fills_a_ball ? 64 : s->phantom == PHANTOM_VESSELS ? 128 : 256;
    s->ny = size.present ? size.size[1] : s->nx;
    s->nz = size.count == 3 ? size.size[2] : fills_a_ball && size.count < 2 ? s->nx : 1;
    if (fills_a_ball && s->nz == 1)
        return fail(VOLUTE_ERROR_OPTION, "--trajectory %s is 3D; give --size NXxNYxNZ, or N for a cube",
                    argument_text(j->args, "trajectory"));
    if (s->nz > VOLUTE_MAX_DEPTH)
        return fail(VOLUTE_ERROR_LIMIT, "a volume of %zu planes; the limit is %d", s->nz, VOLUTE_MAX_DEPTH);
    if (s->nz > 1 && (s->phantom != PHANTOM_SHEPP_LOGAN || s->model == MODEL_ANALYTIC))
        return fail(VOLUTE_ERROR_OPTION,
                    "a volume takes --phantom shepp-logan or --image, and no --model analytic");
    /* The exact sum takes minutes for any but the smallest volume, and under a field. */
    if ((s->nz > 1 || argument_text(j->args, "off-resonance") || argument_flag(j->args, "concomitant")) &&
        !argument_text(j->args, "model") && !volute_options_is_set(j->args->options, "gradient-delay"))
        s->model = MODEL_NUFFT;
    if (!image)
        return VOLUTE_OK;
    TRY(image_file_read(&j->image, image, "image", size.present ? size.size : NULL));
    s->nx = j->image.nx;
    s->ny = j->image.ny;
    s->nz = fills_a_ball && !size.present ? j->image.planes : s->nz;
    if (j->image.planes % s->nz || (fills_a_ball && (s->nz < 2 || s->nz > VOLUTE_MAX_DEPTH)))
        return fail(VOLUTE_ERROR_INPUT, "--image %s has %zu plane%s, which make no volume of this size",
                    image, j->image.planes, plural(j->image.planes));
    j->image.planes /= s->nz;
    s->frames = argument_text(j->args, "frames") ? s->frames : j->image.planes;
    return VOLUTE_OK;
}

/* The field of view is that of the image that recon makes, which --beyond leaves smaller than the object. */
static volute_status keep_gradient_limits(job *j)
{
    simulation *s = &j->sim;
    const option_value *fov = option(j->args->options, OPTION_FOV);
    double fov_mm = fov->present ? fov->number : USUAL_FOV_MM, pixel_mm = fov_mm / (double)j->flaws.view[0];
    if (fov->present && fov->count > 1)
        pixel_mm = fmin(pixel_mm, fov->pair[1] / (double)j->flaws.view[1]);
    s->dwell_seconds = isnan(s->dwell_seconds) ? USUAL_DWELL_SECONDS : s->dwell_seconds;
    gradient_limits limits = {argument_value(j->args, "max-gradient").number,
                              argument_value(j->args, "max-slew").number, s->dwell_seconds, pixel_mm};
    TRY(spiral_time(&j->path, limits));
    note("each arm lasts %.1f ms within %g mT/m and %g T/m/s, with --fov %g and --dwell-us %g",
         1e3 * (double)j->path.samples * s->dwell_seconds, limits.gradient_mt_per_m, limits.slew_t_per_m_s,
         fov_mm, 1e6 * s->dwell_seconds);
    return VOLUTE_OK;
}

static volute_status choose_trajectory(job *j)
{
    const arguments *args = j->args;
    simulation *s = &j->sim;
    if (!argument_text(args, "traj")) {
        option_value turns = argument_value(args, "turns");
        j->path = trajectory_complete((trajectory){(trajectory_kind)argument_value(args, "trajectory").choice,
                                                   s->nx, s->ny, count_or_zero(args, "arms"),
                                                   count_or_zero(args, "samples"),
                                                   turns.present ? turns.number : 0, s->nz, NULL},
                                      argument_value(args, "acceleration").number);
        if (has_gradient_limits(args))
            TRY(keep_gradient_limits(j));
        s->arms = trajectory_arms(&j->path);
        s->readout = j->path.samples;
        s->trajectories = argument_flag(args, "rotate") ? s->frames : 1;
        return VOLUTE_OK;
    }
    TRY(volute_options_set(args->options, "size", size_label_of((size_t[]){s->nx, s->ny, s->nz}).text));
    TRY(volute_source_read(&j->source, args->options));
    const volute_scan_info *info = volute_scan_describe(j->source.scan);
    s->arms = info->arms;
    s->readout = info->readout;
    if (j->source.files->content->sequence) {
        s->dwell_seconds = option(j->source.options, OPTION_DWELL)->number / 1e6;
        s->first_seconds = option(j->source.options, OPTION_ECHO_TIME)->number / 1e3;
    }
    s->frames = argument_text(args, "frames") ? s->frames : MAX(s->frames, info->frames);
    s->trajectories = info->frames > 1 ? s->frames : 1;
    return VOLUTE_OK;
}

static volute_status check_timed(const simulation *s, const char *name)
{
    if (isnan(s->dwell_seconds) || s->model == MODEL_ANALYTIC)
        return fail(VOLUTE_ERROR_OPTION, "--%s needs --dwell-us, and a --model other than analytic", name);
    return VOLUTE_OK;
}

static volute_status draw_field(job *j)
{
    simulation *s = &j->sim;
    if (!argument_text(j->args, "off-resonance"))
        return VOLUTE_OK;
    TRY(check_timed(s, "off-resonance"));
    TRY(ALLOCATE(s->hertz, simulation_voxels(s)));
    head_field_draw(argument_value(j->args, "off-resonance").number, s->seed, (size_t[]){s->nx, s->ny, s->nz},
                    s->hertz);
    s->writes_field = true;
    return VOLUTE_OK;
}

/* A trajectory's file may give the field of view and the placement. One side makes the voxels cubes. */
static volute_status place_in_magnet(job *j)
{
    simulation *s = &j->sim;
    const option_value *fov = option(j->args->options, OPTION_FOV);
    volute_placement at = VOLUTE_PLACEMENT_INIT;
    if (!argument_flag(j->args, "concomitant"))
        return VOLUTE_OK;
    TRY(check_timed(s, "concomitant"));
    TRY(j->source.scan ? volute_scan_placement(j->source.scan, 0, &at)
                       : placements_take_options(&at, 1, j->args->options));
    if (isnan(at.tesla))
        return fail(VOLUTE_ERROR_OPTION,
                    "--concomitant needs the strength of the main field, B0: give --tesla");
    s->tesla = at.tesla;
    for (int axis = 0; axis < 3; axis++) {
        int side = fov->present && axis < fov->count ? axis : 0;
        double of_file = j->source.scan ? volute_scan_describe(j->source.scan)->voxel_mm[axis] : NAN,
               voxel_mm = fov->present  ? (side ? fov->pair[side] : fov->number) / (double)j->flaws.view[side]
                          : of_file > 0 ? of_file
                                        : USUAL_FOV_MM / (double)j->flaws.view[0];
        s->pose.centre[axis] = at.centre_mm[axis];
        for (int along = 0; along < 3; along++)
            s->pose.steps[axis][along] = voxel_mm * at.axes[axis][along];
    }
    return VOLUTE_OK;
}

static volute_status read_map(const job *j, const char *name, float **values)
{
    const simulation *s = &j->sim;
    SCOPED_BY(image_file_free) image_file file = {0};
    if (!argument_text(j->args, name))
        return VOLUTE_OK;
    TRY(check_timed(s, name));
    TRY(image_file_read(&file, argument_text(j->args, name), strcmp(name, "r2star") == 0 ? name : "field_map",
                        (size_t[]){s->nx, s->ny}));
    TRY(ALLOCATE(*values, simulation_voxels(s)));
    for (size_t i = 0; i < simulation_voxels(s); i++) {
        if (file.planes != s->nz || file.values[i].im != 0 ||
            (file.values[i].re < 0 && strcmp(name, "r2star") == 0))
            return fail(VOLUTE_ERROR_INPUT, "--%s %s must be one real image, and a decay rate not negative",
                        name, argument_text(j->args, name));
        (*values)[i] = file.values[i].re;
    }
    return VOLUTE_OK;
}

static volute_status choose_response(job *j)
{
    SCOPED_BY(bundle_close) bundle *file = NULL;
    double step_seconds = option(j->args->options, OPTION_GIRF_STEP)->number / 1e6;
    if (options_find_response(j->args->options))
        return fail(VOLUTE_ERROR_OPTION,
                    "--girf auto is for recon; --eddy-currents PERCENT simulates a response");
    if (argument_text(j->args, "eddy-currents"))
        return gradient_flaw_invent(&j->gradients, argument_value(j->args, "eddy-currents").number / 100,
                                    step_seconds);
    if (!argument_text(j->args, "girf"))
        return VOLUTE_OK;
    TRY(bundle_open(&file, argument_text(j->args, "girf")));
    return response_read(&j->gradients.response, file->arrays, file->count, step_seconds);
}

/* A series that is longer than the files' goes round them again. */
static volute_status fill(const job *j)
{
    const simulation *s = &j->sim;
    size_t pixels = simulation_voxels(s);
    for (size_t frame = 0; frame < s->trajectories; frame++) {
        float *k = s->k + frame * s->arms * s->readout * simulation_axes(s);
        if (j->source.scan)
            TRY(volute_scan_read(j->source.scan, frame % volute_scan_describe(j->source.scan)->frames, k,
                                 NULL));
        else
            trajectory_points(&j->path, frame, k);
    }
    if (!j->image.values &&
        (!argument_text(j->args, "example") || argument_value(j->args, "example").choice == EXAMPLE_SHOTS))
        simulation_draw_phantom(s);
    for (size_t frame = 0; j->image.values && frame < s->frames; frame++)
        memcpy(s->image + frame * pixels, j->image.values + frame % j->image.planes * pixels,
               pixels * sizeof(cfloat));
    return VOLUTE_OK;
}

static volute_status fit_example(job *j)
{
    if (!argument_text(j->args, "example"))
        return VOLUTE_OK;
    if (j->sim.nz > 1)
        return fail(VOLUTE_ERROR_OPTION, "--example makes a slice, not a volume");
    for (size_t i = 0; i < j->args->output_count; i++)
        if (scan_file_needs_trajectory(&j->out.files[i]))
            return fail(VOLUTE_ERROR_OPTION,
                        "--example makes more arrays than %s can hold; write a .npz or .mat file",
                        j->args->outputs[i]);
    j->sim.frames = example_steps(j->args);
    return VOLUTE_OK;
}

static volute_status write_outputs(job *j)
{
    const simulation *s = &j->sim;
    volute_array arrays[SIMULATION_ARRAYS + 1 + EXAMPLE_ARRAYS];
    size_t count = simulation_arrays(s, arrays);
    if (j->gradients.built_in)
        arrays[count++] = j->gradients.array;
    for (size_t i = 0; i < j->example.count; i++)
        arrays[count++] = j->example.arrays[i];
    image_series series = {
        .nx = s->nx, .ny = s->ny, .nz = s->nz, .planes = 1, .frames = s->frames, .style = j->out.style};
    for (size_t i = 0, extra = j->args->output_count; i < j->args->output_count; i++) {
        output *traj = scan_file_needs_trajectory(&j->out.files[i]) ? &j->out.files[extra++] : NULL;
        TRY(scan_file_write(&j->out.files[i], traj, arrays, count, &series));
    }
    return outputs_publish(&j->out);
}

static volute_status run(const arguments *given)
{
    arguments completed = *given;
    const arguments *args = &completed;
    TRY(example_complete_arguments(&completed));
    SCOPED_BY(job_free) job j = {.args = args};
    simulation *s = &j.sim;
    *s = (simulation){.coils = count_or_zero(args, "coils"),
                      .frames = count_or_zero(args, "frames"),
                      .model = (forward_model)argument_value(args, "model").choice,
                      .phantom = (phantom_kind)argument_value(args, "phantom").choice,
                      .beats = argument_value(args, "beats").number,
                      .breaths = argument_value(args, "breaths").number,
                      .snr_db = argument_value(args, "snr").number,
                      .first_seconds = argument_value(args, "echo-time-ms").number / 1e3,
                      .dwell_seconds = argument_value(args, "dwell-us").number / 1e6,
                      .seed = count_or_zero(args, "seed")};
    TRY(check_conflicts(args));
    TRY(outputs_open(&j.out, args, true));
    TRY(outputs_add_trajectories(&j.out, args));
    TRY(open_trajectory(&j));
    TRY(choose_object(&j));
    TRY(fit_example(&j));
    j.flaws = flaws_of(args, s);
    TRY(choose_trajectory(&j));
    TRY(read_map(&j, "field-map", &s->hertz));
    TRY(draw_field(&j));
    TRY(read_map(&j, "r2star", &s->r2star));
    TRY(place_in_magnet(&j));
    TRY(choose_response(&j));
    TRY(simulation_allocate(s));
    TRY(fill(&j));
    note("%s, %zu coil%s, %zu arm%s x %zu samples, %zu frame%s",
         size_label_of((size_t[]){s->nx, s->ny, s->nz}).text, s->coils, plural(s->coils), s->arms,
         plural(s->arms), s->readout, s->frames, plural(s->frames));
    TRY(gradient_flaw_begin(&j.gradients, s, j.flaws.view,
                            j.source.options ? j.source.options : args->options));
    TRY(argument_text(args, "example") ? example_run(&j.example, s, args) : simulate_with_flaws(s, &j.flaws));
    gradient_flaw_end(&j.gradients, s);
    if (argument_value(args, "beyond").number > 0)
        note("the view is %s", size_label_of(j.flaws.view).text);
    return write_outputs(&j);
}

static const volute_option_info options[] = {
    OUTPUT_ROW(
        ".npz and .mat: data, traj and image; .npy and .cfl: the samples, beside NAME_traj; else the object"),
    CHOICE_ROW("phantom", "shepp-logan", PHANTOM_WORDS,
               "a built-in object; 128 pixels a side for vessels, else 256"),
    CHOICE_ROW("example", NULL, EXAMPLE_WORDS,
               "a scan with several unknown images, and their truth; it has defaults of its own"),
    VALUE_ROW("steps", INTEGER, "N", "300", 12, 2000, "steps in time of the fingerprinting example"),
    FILE_ROW("image", "an object of your own, or a stack of frames"),
    CHOICE_ROW("trajectory", "spiral", TRAJECTORY_WORDS,
               "a built-in trajectory; the last three are 3D, and in a volume the others are stacks"),
    VALUE_ROW("acceleration", NUMBER, "R", "2", 0.1, 1000, "undersampling, from which the next three follow"),
    VALUE_ROW("arms", INTEGER, "N", NULL, 1, VOLUTE_MAX_SAMPLES,
              "interleaves, spokes, circles or lines; in a stack, of each partition"),
    VALUE_ROW("samples", INTEGER, "N", NULL, 1, VOLUTE_MAX_SAMPLES, "samples along each"),
    VALUE_ROW("turns", NUMBER, "X", NULL, 0.01, 1e5, "turns of a spiral's arm, or petals of a rosette's"),
    VALUE_ROW("max-gradient", NUMBER, "MT/M", "30", 0.1, 1e4,
              "play the spiral within this gradient; the samples follow, for --fov (240) and --dwell-us (4)"),
    VALUE_ROW("max-slew", NUMBER, "T/M/S", "150", 0.1, 1e5,
              "and within this slew rate; either option turns both limits on"),
    VALUE_ROW("off-resonance", NUMBER, "HZ", NULL, 0, 1e4,
              "a head's field with this peak, written as the array field; needs a dwell time"),
    CHOICE_ROW("model", "exact", MODEL_WORDS,
               "the sum over pixels, the phantom's continuous transform, or the fast sum, as volumes and "
               "--off-resonance take"),
    VALUE_ROW("snr", NUMBER, "DB", NULL, -100, 300, "add noise this far below the samples' mean power"),
    VALUE_ROW("seed", INTEGER, "N", "0", 0, 4294967295.0, "seed of the noise, the field and the flaws"),
    VALUE_ROW("coils", INTEGER, "N", "1", 1, VOLUTE_MAX_COILS, "receive coils, on a ring"),
    VALUE_ROW("frames", INTEGER, "N", "1", 1, VOLUTE_MAX_FRAMES, "frames of a movie"),
    VALUE_ROW("beats", NUMBER, "X", "1", 1e-3, 1e6, "heartbeats of the phantom over those frames"),
    VALUE_ROW("breaths", NUMBER, "X", "0", 0, 1e6, "breaths of the chest over those frames"),
    FLAG_ROW("rotate", "give each frame a trajectory of its own"),
    VALUE_ROW("beyond", NUMBER, "PERCENT", "0", 0, 200,
              "flaw: the object, at --size, is this much wider than the view"),
    VALUE_ROW("spikes", INTEGER, "N", "0", 0, 10000,
              "flaw: spikes in each frame, at random places and of random sizes"),
    VALUE_ROW("padding", INTEGER, "N", "0", 0, VOLUTE_MAX_SAMPLES, "flaw: each arm ends in up to N zeros"),
    VALUE_ROW("fade", NUMBER, "PERCENT", "0", 0, 100,
              "flaw: the signal falls by this much from the first arm to the last"),
    VALUE_ROW("eddy-currents", NUMBER, "PERCENT", NULL, 0, 50,
              "flaw: a gradient response with eddy currents this strong, written as the array girf; needs a "
              "dwell time"),
    FLAG_ROW("density-weighted", "flaw: multiply the samples by their distance from the centre"),
    FLAG_ROW("concomitant",
             "flaw: add the gradients' concomitant fields, for --tesla, --position and --orientation"),
    FLAG_ROW("measure-field",
             "flaw: add the array measured_field, which is the true field with noise in the air"),
    QUIET_ROW,
    END_ROW,
};

const command simulate_command = {
    .name = "simulate",
    .usage = "[--image FILE | --phantom NAME] [--traj FILE | --trajectory KIND] -o OUT [OPTION]...",
    .summary = "Simulate a scan that recon can read.",
    .example = "--phantom vessels --arms 6 --samples 512 --turns 6.4 --snr 30 -o scan.npz",
    .also = TRAJECTORY_OPTIONS
    "|field-map|r2star|dwell-us|echo-time-ms|gradient-delay|girf|girf-step-us|tesla|position|orientation",
    .tables = {options, picture_options},
    .run = run,
};
