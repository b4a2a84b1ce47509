/* A slice through an abdomen, with a fatty liver, under a layer of fat. */
#include "core/maths/fat.h"
#include "core/memory.h"
#include "sim/examples/example.h"
#include "sim/examples/regions.h"

enum { FAT, MUSCLE, LIVER, SPLEEN, KIDNEY, MARROW, BLOOD };

static const struct {
    double density, fat_fraction;
} tissues[] = {[FAT] = {240, 0.92}, [MUSCLE] = {130, 0.03}, [LIVER] = {170, 0.2}, [SPLEEN] = {185, 0},
               [KIDNEY] = {205, 0}, [MARROW] = {160, 0.5},  [BLOOD] = {245, 0}};

static const region body[] = {
    {FAT, 0, 0, 0.9, 0.72, 0, 0},
    {MUSCLE, 0, 0, 0.79, 0.61, 0, 0.01},
    {FAT, 0, -0.02, 0.7, 0.51, 0, 0},
    {LIVER, -0.28, -0.14, 0.41, 0.28, -30, 0},
    {BLOOD, -0.3, -0.12, 0.07, 0.03, -40, 0},
    {SPLEEN, 0.52, -0.02, 0.12, 0.23, -10, 0},
    {MUSCLE, 0.24, -0.26, 0.14, 0.12, 0, 0.1},
    {KIDNEY, -0.33, 0.28, 0.13, 0.09, 30, 0},
    {KIDNEY, 0.31, 0.24, 0.13, 0.09, -40, 0},
    {BLOOD, 0.08, 0.08, 0.055, 0.055, 0, 0},
    {MUSCLE, 0, 0.47, 0.26, 0.11, 0, 0},
    {MARROW, 0, 0.28, 0.12, 0.1, 0, 0},
};

/* The images take the phase and decay up to each echo, so that one plan of the field serves all echoes. */
static volute_status sample_echoes(const simulation *s, cfloat *const parts[2], const option_value *echo_ms,
                                   double tesla)
{
    size_t pixels = s->nx * s->ny, count = s->coils * s->arms * s->readout;
    SCOPED cfloat *images = NULL, *samples = NULL;
    TRY(ALLOCATE(images, 2 * s->frames * pixels));
    TRY(ALLOCATE(samples, 2 * s->frames * count));
    for (size_t j = 0; j < 2 * s->frames; j++) {
        double seconds = value_list_at(echo_ms, j / 2) / 1e3;
        for (size_t i = 0; i < pixels; i++)
            images[j * pixels + i] =
                cmul(parts[j % 2][i], cscale(phasor(s->hertz ? -s->hertz[i] * seconds : 0),
                                             s->r2star ? exp(-s->r2star[i] * seconds) : 1));
    }
    simulation from_the_echo = *s;
    from_the_echo.first_seconds = 0;
    TRY(simulation_sample(&from_the_echo, images, 2 * s->frames, s->k, s->arms, samples));
    for (size_t echo = 0; echo < s->frames; echo++) {
        const cfloat *water = samples + 2 * echo * count, *fat = water + count;
        double first_seconds = value_list_at(echo_ms, echo) / 1e3;
        cfloat at_first = fat_signal(first_seconds, tesla);
        for (size_t i = 0; i < pixels; i++)
            s->image[echo * pixels + i] =
                cadd(images[2 * echo * pixels + i], cmul(images[(2 * echo + 1) * pixels + i], at_first));
        for (size_t l = 0; l < count; l++) {
            double seconds = first_seconds + (double)(l % s->readout) * s->dwell_seconds;
            s->data[echo * count + l] = cadd(water[l], cmul(fat[l], fat_signal(seconds, tesla)));
        }
    }
    return VOLUTE_OK;
}

volute_status example_water_fat(example *e, const simulation *s, const option_value *echo_ms, double tesla)
{
    float *numbers[2] = {NULL, NULL};
    TRY(example_add(e, "water", true, 2, (size_t[]){s->ny, s->nx}, &numbers[0]));
    TRY(example_add(e, "fat", true, 2, (size_t[]){s->ny, s->nx}, &numbers[1]));
    cfloat *water = (cfloat *)numbers[0], *fat = (cfloat *)numbers[1];
    for (size_t i = 0; i < s->nx * s->ny; i++) {
        int which = tissue_at(body, COUNT_OF(body), i, s->nx, s->ny);
        if (which == AIR)
            continue;
        fat[i].re = (float)(tissues[which].density * tissues[which].fat_fraction);
        water[i].re = (float)tissues[which].density - fat[i].re;
    }
    return sample_echoes(s, (cfloat *[]){water, fat}, echo_ms, tesla);
}
