#include <string.h>

#include "cli/outputs.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/json.h"
#include "io/source/image_file.h"
#include "io/source/region.h"
#include "sim/metrics.h"
#include "sim/phantom.h"

typedef struct {
    const arguments *args;
    image_file images[MAX_OPERANDS];
    const image_file *reference;
    size_t count; /* of the images before the reference */
    bool *mask;
    outputs out;
} job;

static void job_free(job *j)
{
    for (size_t i = 0; i < MAX_OPERANDS; i++)
        image_file_free(&j->images[i]);
    free(j->mask);
    outputs_discard(&j->out);
}

static volute_status read_images(job *j)
{
    j->count = j->args->operand_count - 1;
    j->reference = &j->images[j->count];
    TRY(image_file_read(&j->images[j->count], j->args->operands[j->count], "image", NULL));
    for (size_t i = 0; i < j->count; i++) {
        TRY(image_file_read(&j->images[i], j->args->operands[i], "image",
                            (size_t[]){j->reference->nx, j->reference->ny}));
        if (j->images[i].planes != j->reference->planes)
            return fail(VOLUTE_ERROR_INPUT, "%s has %zu frame%s and the reference has %zu",
                        j->args->operands[i], j->images[i].planes, plural(j->images[i].planes),
                        j->reference->planes);
    }
    return VOLUTE_OK;
}

static volute_status read_region(job *j, const char *text)
{
    size_t nx = j->reference->nx, ny = j->reference->ny;
    int named = word_index(REGION_WORDS, text);
    TRY(ALLOCATE(j->mask, nx * ny));
    if (named < 0)
        return region_read(text, nx, ny, j->mask);
    phantom_mask((phantom_region)named, nx, ny, j->mask);
    return memchr(j->mask, true, nx * ny) ? VOLUTE_OK
                                          : fail(VOLUTE_ERROR_INPUT, "--region %s holds no pixel", text);
}

static void put(json *report, const char *key, const char *words, double value)
{
    printf("  %-24s%.6g\n", words, value);
    json_number(report, key, value);
}

static volute_status measure(const job *j, size_t index, json *report)
{
    const image_file *image = &j->images[index];
    image_pair pair = {image->values, j->reference->values, image->nx, image->ny, image->planes};
    double gain = argument_flag(j->args, "fit-gain") ? best_gain(pair) : 1, ssim = NAN;
    for (size_t i = 0; i < image->planes * image->ny * image->nx; i++)
        image->values[i] = cscale(image->values[i], gain);
    error_measures whole = measure_error(pair, NULL);
    TRY(measure_ssim(pair, &ssim));
    printf("%s\n", j->args->operands[index]);
    put(report, "gain", "gain", gain);
    put(report, "nrmse", "NRMSE", whole.nrmse);
    put(report, "magnitude_nrmse", "NRMSE of magnitude", whole.magnitude_nrmse);
    put(report, "psnr_db", "PSNR in dB", whole.psnr_db);
    put(report, "ssim", "SSIM", ssim);
    put(report, "sharpness", "sharpness", sharpness(pair));
    if (!j->mask)
        return VOLUTE_OK;
    error_measures part = measure_error(pair, j->mask);
    put(report, "region_pixels", "region: pixels", (double)part.pixels);
    put(report, "region_squared_error", "region: squared error", part.squared_error);
    put(report, "region_nrmse", "region: NRMSE", part.nrmse);
    put(report, "region_mean", "region: mean", part.mean);
    put(report, "region_variance", "region: variance", part.variance);
    return VOLUTE_OK;
}

static volute_status measure_all(job *j)
{
    json report = {.stream = j->out.report.stream};
    json_open(&report, NULL, '[');
    for (size_t i = 0; i < j->count; i++) {
        json_open(&report, NULL, '{');
        json_text(&report, "image", j->args->operands[i]);
        TRY(measure(j, i, &report));
        json_close(&report, '}');
    }
    json_close(&report, ']');
    return VOLUTE_OK;
}

static cfloat difference(picture_view view, cfloat a, cfloat b, double gain)
{
    if (view == VIEW_PHASE)
        return cmul(a, cconj(cscale(b, 1 / fmax(cmagnitude(b), 1e-30))));
    if (view == VIEW_MAGNITUDE)
        return (cfloat){(float)(gain * (cmagnitude(a) - cmagnitude(b))), 0};
    return cadd(a, cscale(b, -1));
}

enum { LABEL_BYTES = 48 };

static void label_with_stem(char text[LABEL_BYTES], const char *path)
{
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    append(text, LABEL_BYTES, "%.*s", (int)strcspn(name, "."), name);
}

/* Under the reference's window. One image: reference, image, difference. More: differences go below. */
static volute_status draw(job *j)
{
    const image_file *reference = j->reference;
    size_t pixels = reference->nx * reference->ny, middle = reference->planes / 2 * pixels;
    size_t tiles = j->count == 1 ? 3 : 2 * j->count + 2;
    image_series series = {
        .nx = reference->nx, .ny = reference->ny, .planes = tiles, .frames = 1, .style = j->out.style};
    picture_style *style = &series.style;
    SCOPED cfloat *all = NULL;
    SCOPED float *values = NULL;
    TRY(ALLOCATE(all, tiles * pixels));
    TRY(ALLOCATE(values, pixels));
    TRY(picture_values(style->view, reference->values + middle, series.nx, series.ny, values));
    TRY(picture_window(style, values, pixels, style->window));
    style->has_window = true;
    style->columns = j->count == 1 ? 3 : j->count + 1;
    memcpy(all, reference->values + middle, pixels * sizeof *all);
    double gain = argument_value(j->args, "difference-gain").number;
    for (size_t i = 0; i < j->count; i++) {
        cfloat *shown = all + (i + 1) * pixels, *apart = all + (tiles - j->count + i) * pixels;
        memcpy(shown, j->images[i].values + middle, pixels * sizeof *all);
        for (size_t p = 0; p < pixels; p++)
            apart[p] = difference(style->view, shown[p], all[p], gain);
    }
    char texts[2 * MAX_OPERANDS][LABEL_BYTES] = {""};
    const char *labels[2 * MAX_OPERANDS];
    for (size_t i = 0; i < tiles; i++)
        labels[i] = texts[i];
    for (size_t i = 0; i <= j->count; i++)
        label_with_stem(texts[(i + 1) % (j->count + 1)], j->args->operands[i]);
    for (size_t i = 0; i < j->count; i++)
        APPEND(texts[tiles - j->count + i], style->view == VIEW_MAGNITUDE ? "error x %g" : "error", gain);
    style->labels = argument_flag(j->args, "labels") ? labels : NULL;
    TRY(outputs_begin(&j->out, &series));
    TRY(outputs_frame(&j->out, all));
    return outputs_finish(&j->out); /* which draws the labels */
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(job_free) job j = {.args = args};
    TRY(outputs_open(&j.out, args, false));
    TRY(read_images(&j));
    if (argument_text(args, "region"))
        TRY(read_region(&j, argument_text(args, "region")));
    TRY(measure_all(&j));
    if (j.out.count)
        TRY(draw(&j));
    return outputs_publish(&j.out);
}

static const volute_option_info options[] = {
    OUTPUT_ROW("a picture of the reference, the images and their differences; of a series, its middle frame"),
    {"region", VOLUTE_OPTION_ARRAY, 0, "square|vessel|X0:X1,Y0:Y1|FILE", NULL, NULL, 0, 0,
     "also measure within a region of the vessel phantom, a box or a mask"},
    FLAG_ROW("fit-gain", "first scale each image to fit the reference's magnitude"),
    VALUE_ROW("difference-gain", NUMBER, "X", "3", 0, 1e9,
              "brighten differences of magnitude by this factor"),
    FLAG_ROW("labels", "write each file's name into its panel of a .png"),
    FILE_ROW("report", "the figures, as JSON"),
    END_ROW,
};

const command compare_command = {
    .name = "compare",
    .usage = "IMAGE... REFERENCE [OPTION]...",
    .summary = "Measure up to three images against a reference: NRMSE, PSNR and SSIM.",
    .example = "image.npy scan.npz --region vessel -o comparison.png",
    .least_operands = 2,
    .most_operands = MAX_OPERANDS,
    .tables = {options, picture_options},
    .run = run,
};
