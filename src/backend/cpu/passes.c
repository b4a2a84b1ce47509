/* The passes over whole images, dealt out to threads in bands of rows. A thread gets the same bands in every
 * pass, and so finds them in its own cache. Sharing out columns instead is up to half slower, because each
 * core prefetches past its own into the lines that the other is writing. */
#include <string.h>

#include "backend/cpu/cpu.h"

/* A loop over `index`, for the engine `cpu`. */
#define FOR_EACH_BAND()                                                                                      \
    _Pragma("omp parallel for num_threads(cpu->base.threads) schedule(static)") for (int index = 0;          \
                                                                                     index < cpu->bands;     \
                                                                                     index++)

static band band_at(const cpu_engine *cpu, int index)
{
    return (band){&cpu->layout, index * BAND, MIN((index + 1) * BAND, cpu->layout.ny), thread_scratch(cpu),
                  cpu->band_sums[index]};
}

static size_t band_floats(band rows)
{
    return (size_t)(rows.end - rows.first) * rows.layout->row;
}

static float *band_start(band rows, stack images, int plane)
{
    return row_of(rows.layout, images, plane, rows.first) - WIDEST;
}

static void collect_sums(cpu_engine *cpu, sum_id first, sum_id last)
{
    for (sum_id id = first; id <= last; id++) {
        cpu->sums[id] = 0;
        for (int index = 0; index < cpu->bands; index++) {
            cpu->sums[id] += cpu->band_sums[index][id];
            cpu->band_sums[index][id] = 0;
        }
    }
}

static void combine_band(const cpu_engine *cpu, band rows, stack out, float a, stack x, float b, stack y)
{
    for (int c = 0; c < out.planes; c++)
        cpu->simd->combine(band_start(rows, out, c), a, band_start(rows, x, c), b, band_start(rows, y, c),
                           band_floats(rows));
}

static void clear_band(band rows, stack out)
{
    for (int c = 0; c < out.planes; c++)
        memset(band_start(rows, out, c), 0, band_floats(rows) * sizeof(float));
}

void cpu_combine(engine *e, stack out, float a, stack x, float b, stack y)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        combine_band(cpu, band_at(cpu, index), out, a, x, b, y);
    }
}

void cpu_clear(engine *e, stack out)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        clear_band(band_at(cpu, index), out);
    }
}

void cpu_advance(engine *e, const iterate *x, float t)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        combine_band(cpu, band_at(cpu, index), x->r, 1, x->r, t, x->td);
        combine_band(cpu, band_at(cpu, index), x->f, 1, x->f, t, x->d);
    }
}

void cpu_turn(engine *e, const iterate *x, float beta)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        band rows = band_at(cpu, index);
        cpu->simd->turn(&rows, x, beta);
    }
}

void cpu_rescale(engine *e, const iterate *x, penalty p, float offset)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        band rows = band_at(cpu, index);
        cpu->simd->rescale(&rows, x, p, offset);
    }
}

void cpu_modulate(engine *e, stack out, stack factor, stack in, unsigned flags)
{
    const cpu_engine *cpu = cpu_of(e);
    const planar *layout = &cpu->layout;
    FOR_EACH_BAND () {
        band rows = band_at(cpu, index);
        if (!(flags & MODULATE_ADD))
            clear_band(rows, out);
        for (int c = 0; c < MAX(factor.planes, in.planes); c++)
            for (int y = rows.first; y < rows.end; y++)
                cpu->simd->multiply_add(
                    row_of(layout, out, c % out.planes, y), row_of(layout, factor, c % factor.planes, y),
                    row_of(layout, in, c % in.planes, y), layout->width, flags & MODULATE_CONJUGATE);
    }
}

void cpu_reciprocal(engine *e, spectrum out, spectrum a, spectrum b, const float weights[3])
{
    cpu_of(e)->simd->reciprocal(out.memory, a.memory, b.memory, weights,
                                cpu_spectrum_floats(cpu_of(e), out.padding));
}

void cpu_gradient(engine *e, const iterate *x, penalty p)
{
    cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        band rows = band_at(cpu, index);
        cpu->simd->gradient(&rows, x, p);
    }
    collect_sums(cpu, SUM_PENALTY, SUM_G_D);
}

void cpu_line(engine *e, const iterate *x, penalty p, float t)
{
    cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        band rows = band_at(cpu, index);
        cpu->simd->line(&rows, x, p, t);
    }
    collect_sums(cpu, SUM_SLOPE, SUM_D_D);
}

void cpu_dot(engine *e, stack a, stack b)
{
    cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND () {
        band rows = band_at(cpu, index);
        for (int c = 0; c < a.planes; c++)
            rows.sums[SUM_DOT] +=
                cpu->simd->dot(band_start(rows, a, c), band_start(rows, b, c), band_floats(rows));
    }
    collect_sums(cpu, SUM_DOT, SUM_DOT);
}
