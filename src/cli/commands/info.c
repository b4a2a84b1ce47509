#include <string.h>

#include "cli/checkup.h"
#include "cli/inputs.h"
#include "cli/outputs.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/formats/read.h"
#include "sim/sampling.h"

enum { PICTURE_SIDE = 768, MAX_ASSUMPTIONS = 4 };

/* Names come from the file, and must not drive the terminal. */
static void print_line(const char *heading, const char *text)
{
    printf("%-14s ", heading);
    for (; *text; text++)
        putchar((unsigned char)*text < ' ' ? ' ' : *text);
    putchar('\n');
}

static void print_mrd(const mrd_file *file)
{
    const mrd_encoding *e =
        file->frames ? mrd_encoding_of(&file->session.header, file->heads) : file->session.header.encodings;
    char text[400] = "";
    APPEND(text, "%zu imaging in %zu frame%s, %zu noise, %zu other", file->sorted.imaging, file->frames,
           plural(file->frames), file->session.noise.count, file->sorted.skipped);
    print_line("  readouts", text);
    text[0] = '\0';
    APPEND(text, "'%s'", e->trajectory);
    for (int is_recon = 0; is_recon < 2; is_recon++) {
        const double *size = is_recon ? e->recon_size : e->encoded_size,
                     *fov = is_recon ? e->recon_fov_mm : e->encoded_fov_mm;
        APPEND(text, size[2] > 1 ? "; %s %gx%gx%g" : "; %s %gx%g", is_recon ? "recon" : "encoded", size[0],
               size[1], size[2]);
        APPEND(text, size[2] > 1 ? " over %gx%gx%g mm" : " over %gx%g mm", fov[0], fov[1], fov[2]);
    }
    print_line("  header", text);
}

static void print_contents(const bundle *b)
{
    static const char *const types[] = {"float32", "float64", "int8",   "int16",  "int32",  "int64",
                                        "uint8",   "uint16",  "uint32", "uint64", "float16"};
    char text[MESSAGE_BYTES] = "";
    APPEND(text, "%s (%s)", b->source, b->format);
    print_line("file", text);
    for (const volute_array *a = b->arrays; a < b->arrays + b->count; a++) {
        text[0] = '\0';
        APPEND(text, "%s%s%s, %s%s", a->name, *a->name ? ": " : "", array_shape_label(a).text,
               a->imag ? "complex " : "", types[a->type]);
        if (array_count(a) == 1 && !a->imag)
            APPEND(text, " = %g", array_number(a, a->real));
        print_line("  array", text);
    }
    if (b->others[0])
        print_line("  passed over", b->others);
    if (b->mrd)
        print_mrd(b->mrd);
}

static volute_status reopen(scan_source *source, const char *role, const char *variable)
{
    size_t at = 0;
    while (at < source->count && strcmp(source->files[at].role, role) != 0)
        at++;
    char text[MESSAGE_BYTES] = "";
    APPEND(text, "%s:%s", source->files[at < source->count ? at : 0].content->source, variable);
    if (at == source->count)
        return source_open(source, strcmp(role, "data") == 0 ? "data" : "traj", text);
    bundle_close(&source->files[at].content);
    return bundle_open(&source->files[at].content, text);
}

/* Goes on past each question with its first answer, and past missing samples with the trajectory alone. */
static volute_status interpret(scan_source *source, const arguments *args)
{
    for (int round = 0;; round++) {
        volute_status status = volute_source_read(source, args->options);
        const volute_question *question = volute_last_question();
        if (status != VOLUTE_ERROR_AMBIGUOUS || round == MAX_ASSUMPTIONS)
            return status;
        char answer[128] = "", option[32] = "", assumed[200] = "";
        APPEND(answer, "%.*s", (int)strcspn(question->choices, "|"), question->choices);
        APPEND(option, "%s", question->option);
        if (!*answer && source->count == 1 && strcmp(source->files[0].role, "data") == 0 &&
            strcmp(option, "data") == 0) {
            source->files[0].role = "traj";
            continue;
        }
        if (!*answer || strcmp(option, "traj-units") == 0)
            return status;
        print_line("recon asks", volute_last_error());
        APPEND(assumed, "%s %s", option, answer);
        print_line("  assuming", assumed);
        TRY(word_index("data|traj", option) >= 0 ? reopen(source, option, answer)
                                                 : volute_options_set(args->options, option, answer));
    }
}

static volute_status read_points(const scan_source *source, float **k)
{
    const volute_scan_info *info = &source->info;
    TRY(ALLOCATE(*k, axes_for(info->size) * info->arms * info->readout));
    return volute_scan_read(source->scan, 0, *k, NULL);
}

/* This reads the scan again without its response, and then with it. */
static volute_status read_nominal(scan_source *source, const volute_options *options, float **k)
{
    if (!source->info.has_response)
        return read_points(source, k);
    source->is_nominal = true;
    TRY(volute_source_read(source, options));
    TRY(read_points(source, k));
    source->is_nominal = false;
    return volute_source_read(source, options);
}

static volute_status print_sampling(const volute_scan_info *info, const float *k)
{
    double factor = 0;
    TRY(undersampling(info, k, &factor));
    print_line("read as", info->summary);
    printf("%-14s %.3f cycles per pixel, of 0.5\n", "reaches", info->k_max);
    printf("%-14s %.1f times; %.2f samples for each pixel\n", "undersampled", factor,
           (double)(info->arms * info->readout) / (double)voxels_in(info->size));
    return VOLUTE_OK;
}

/* Returns false, and prints nothing, if the two are the same. */
static bool print_correction(const volute_scan_info *info, const float *nominal, const float *corrected)
{
    size_t count = info->arms * info->readout, axes = axes_for(info->size);
    double sum = 0, largest = 0, reach = 0;
    for (size_t l = 0; l < count; l++) {
        double squared = 0;
        for (size_t axis = 0, at = axes * l; axis < axes; axis++, at++) {
            squared += pow((corrected[at] - nominal[at]) * (double)info->size[axis], 2);
            reach = fmax(reach, fabsf(corrected[at]));
        }
        sum += squared;
        largest = fmax(largest, squared);
    }
    if (largest > 0)
        printf("%-14s %.2f cells from the nominal trajectory (rms), and at most %.2f; it reaches %.3f\n",
               "corrected", sqrt(sum / (double)count), sqrt(largest), reach);
    return largest > 0;
}

/* `nominal` may be NULL. */
static volute_status write_picture(outputs *out, const volute_scan_info *info, const float *nominal,
                                   const float *k)
{
    const double dim = 0.35;
    size_t pixels = (size_t)PICTURE_SIDE * PICTURE_SIDE;
    SCOPED cfloat *picture = NULL;
    TRY(ALLOCATE(picture, pixels));
    if (nominal)
        draw_trajectory(info, nominal, PICTURE_SIDE, picture);
    for (size_t i = 0; i < pixels; i++)
        picture[i] = cscale(picture[i], dim);
    draw_trajectory(info, k, PICTURE_SIDE, picture);
    TRY(outputs_begin(out, &(image_series){.nx = PICTURE_SIDE,
                                           .ny = PICTURE_SIDE,
                                           .planes = 1,
                                           .frames = 1,
                                           .style = {.has_window = true, .window = {0, 1}}}));
    TRY(outputs_frame(out, picture));
    return outputs_publish(out);
}

static volute_status print_scan(scan_source *source, const arguments *args, outputs *out)
{
    SCOPED float *nominal = NULL;
    SCOPED float *k = NULL;
    TRY(read_nominal(source, args->options, &nominal));
    TRY(read_points(source, &k));
    TRY(print_sampling(&source->info, k));
    if (source->info.coils && !argument_flag(args, "quick"))
        TRY(checkup_print(source, print_line, &k));
    bool differs = print_correction(&source->info, nominal, k);
    return out->count ? write_picture(out, &source->info, differs ? nominal : NULL, k) : VOLUTE_OK;
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(outputs_discard) outputs out = {0};
    SCOPED_BY(source_close) scan_source source = {0};
    TRY(outputs_open(&out, args, false));
    TRY(inputs_open(&source, args->operands[0], args));
    for (size_t i = 0; i < source.count; i++)
        print_contents(source.files[i].content);
    volute_status status = interpret(&source, args);
    if (status == VOLUTE_OK)
        return print_scan(&source, args, &out);
    if (out.count || status == VOLUTE_ERROR_OPTION)
        return status;
    print_line(status == VOLUTE_ERROR_AMBIGUOUS ? "recon asks" : "recon refuses", volute_last_error());
    return VOLUTE_OK;
}

static const volute_option_info options[] = {
    OUTPUT_ROW("a picture of the first frame's trajectory, over the nominal one if it is corrected"),
    FLAG_ROW("quick", "only read; do not solve to look for flaws"),
    END_ROW,
};

const command info_command = {
    .name = "info",
    .usage = "FILE [--traj TRAJ] [OPTION]...",
    .summary = "Show what a file holds, how recon would read it, and what it would repair or warn of.",
    .example = "scan.mat --size 256 -o trajectory.png",
    .least_operands = 1,
    .most_operands = 1,
    .stages = VOLUTE_STAGE_SCAN,
    .also = "shift|gradient-delay|largest-grid|as-is|temporal",
    .tables = {options},
    .run = run,
};
