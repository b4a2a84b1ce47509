/* Passes over whole images are dealt out to threads in bands of rows. A thread gets the same bands in every
 * pass, and so finds them in its own cache. Sharing out columns instead is up to half slower, because each
 * core prefetches past its own into the lines that the other is writing. */
#ifndef BACKEND_CPU_BANDS_H
#define BACKEND_CPU_BANDS_H

#include "backend/cpu/cpu.h"

/* A loop over `bands.item`, which counts the bands of all planes of `images`, for the engine `cpu`. */
#define IN_PARALLEL _Pragma("omp parallel num_threads(usable_threads(cpu->base.threads))")
#define FOR_EACH_BAND(images)                                                                                \
    clear_tallies(cpu);                                                                                      \
    IN_PARALLEL for (work bands = {.of = whole_team(cpu), .count = planes_in(images) * cpu->bands};          \
                     take_item(&bands);)

static inline band band_at(const cpu_engine *cpu, int index)
{
    int first = index % cpu->bands * BAND;
    return (band){&cpu->layout, first, MIN(first + BAND, cpu->layout.ny), thread_scratch(cpu),
                  cpu->band_sums[index].of};
}

static inline size_t band_floats(const cpu_engine *cpu, int index)
{
    return (size_t)MIN(BAND, cpu->layout.ny - index % cpu->bands * BAND) * cpu->layout.row;
}

static inline float *band_start(const cpu_engine *cpu, int index, batch images, int coil)
{
    return row_of(&cpu->layout, plane_of(cpu, images, index / cpu->bands), coil, index % cpu->bands * BAND) -
           WIDEST;
}

static inline void combine_band(const cpu_engine *cpu, int index, batch out, float a, batch x, float b,
                                batch y)
{
    for (int c = 0; c < out.coils; c++)
        cpu->simd->combine(band_start(cpu, index, out, c), a, band_start(cpu, index, x, c), b,
                           band_start(cpu, index, y, c), band_floats(cpu, index));
}

static inline void clear_band(const cpu_engine *cpu, int index, batch out)
{
    for (int c = 0; c < out.coils; c++)
        memset(band_start(cpu, index, out, c), 0, band_floats(cpu, index) * sizeof(float));
}

static inline double dot_band(const cpu_engine *cpu, int index, batch a, batch b)
{
    double sum = 0;
    for (int c = 0; c < a.coils; c++)
        sum += cpu->simd->dot(band_start(cpu, index, a, c), band_start(cpu, index, b, c),
                              band_floats(cpu, index));
    return sum;
}

static inline void multiply_band(const cpu_engine *cpu, band rows, batch out, batch factor, batch in,
                                 unsigned flags)
{
    const planar *layout = rows.layout;
    for (int c = 0; c < MAX(out.coils, MAX(factor.coils, in.coils)); c++) {
        float *to = row_of(layout, out, c % out.coils, 0);
        const float *a = row_of(layout, factor, c % factor.coils, 0),
                    *b = row_of(layout, in, c % in.coils, 0);
        for (size_t at = (size_t)rows.first * layout->row; at < (size_t)rows.end * layout->row;
             at += layout->row)
            cpu->simd->multiply(to + at, a + at, b + at, layout->width,
                                flags | (c >= out.coils ? MODULATE_ADD : 0));
    }
}

#endif
