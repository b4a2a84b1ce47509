/* The padded convolution, dealt out to threads. simd/filter.c does the work. */
#include "backend/cpu/cpu.h"

static int strips_each(const cpu_engine *cpu)
{
    return (int)divide_up((size_t)cpu->base.shape.mx, (size_t)cpu->simd->lanes);
}

/* Odd, so that strips do not share cache sets. */
static size_t strip_pitch(const cpu_engine *cpu)
{
    return round_up((size_t)cpu->base.shape.my, WIDEST) + 1;
}

size_t cpu_strip_cells(const cpu_engine *cpu)
{
    return 2 * (size_t)(strips_each(cpu) * cpu->simd->lanes) * strip_pitch(cpu);
}

size_t cpu_spectrum_floats(const cpu_engine *cpu, int padding)
{
    return (size_t)(padding * padding * cpu->base.shape.my) * round_up((size_t)cpu->base.shape.mx, WIDEST);
}

/* To [parity of kx][strip][parity of ky][position along y][lane]. */
void cpu_upload_spectrum(engine *e, spectrum to, const float *from)
{
    const cpu_engine *cpu = cpu_of(e);
    size_t padding = (size_t)to.padding, lanes = (size_t)cpu->simd->lanes, mx = (size_t)e->shape.mx,
           my = (size_t)e->shape.my;
    size_t strips = (size_t)strips_each(cpu);
    const int *x_bins = cpu->along[0].bin_at, *y_bins = cpu->along[1].bin_at;
#pragma omp parallel for num_threads(e->threads)
    for (size_t column = 0; column < padding * mx; column++) {
        size_t parity = column / mx, x = column % mx;
        const float *gains = from + (padding * (size_t)x_bins[x] + parity) * padding * my;
        float *out = (float *)to.memory + (parity * strips + x / lanes) * padding * my * lanes + x % lanes;
        for (size_t odd = 0; odd < padding; odd++)
            for (size_t y = 0; y < my; y++)
                out[(odd * my + y) * lanes] = gains[padding * (size_t)y_bins[y] + odd];
    }
}

/* A thread's place among those that work on one plane. */
typedef struct {
    int member, size;
} crew;

static int share(int count, crew c, int after)
{
    return count * (c.member + after) / c.size;
}

static void wait_for(crew c)
{
    if (c.size > 1) {
#pragma omp barrier
    }
}

static void filter_plane(const cpu_engine *cpu, const filter_job *job, crew c)
{
    const routines *simd = cpu->simd;
    float *scratch = thread_scratch(cpu);
    /* Threads take the bands that they have in the other passes, so only the strips move between their
     * caches. */
    int strips = job->padding * job->strips_each;
    int first = BAND * share(cpu->bands, c, 0), end = MIN(BAND * share(cpu->bands, c, 1), cpu->layout.ny);
    for (int y = first; y < end; y += simd->lanes)
        simd->rows_forward(job, y, scratch);
    wait_for(c);
    for (int strip = share(strips, c, 0); strip < share(strips, c, 1); strip++)
        simd->filter_strip(job, strip, scratch);
    wait_for(c);
    /* The next plane's first pass gives each thread the same rows, and so need not wait. */
    for (int y = first; y < end; y += simd->lanes)
        simd->rows_backward(job, y, scratch);
}

/* Sharing a plane sends its transposes from core to core, so where it comes out even, half of the threads
 * take the even planes and half the odd ones. Their sums are always kept apart, so that the result does not
 * depend on the number of threads. */
void cpu_filter(engine *e, spectrum h, stack in, stack maps, stack out)
{
    const cpu_engine *cpu = cpu_of(e);
    const planar *layout = &cpu->layout;
    int planes = MAX(in.planes, maps.planes);
    bool sums = planes > out.planes;
#pragma omp parallel num_threads(e->threads)
    {
        int threads = omp_get_num_threads(), crews = planes % 2 || threads % 2 ? 1 : 2;
        crew mine = {omp_get_thread_num() % (threads / crews), threads / crews};
        int first = omp_get_thread_num() / mine.size;
        for (int c = first; c < planes; c += crews)
            filter_plane(
                cpu,
                &(filter_job){.layout = layout,
                              .along_x = &cpu->along[0],
                              .along_y = &cpu->along[1],
                              .padding = h.padding,
                              .gains = h.memory,
                              .strips = &cpu->grid[(size_t)first * cpu_strip_cells(cpu)].re,
                              .strip_pitch = strip_pitch(cpu),
                              .strips_each = strips_each(cpu),
                              .in = row_of(layout, in, c % in.planes, 0),
                              .map = maps.planes ? row_of(layout, maps, c, 0) : NULL,
                              .out = row_of(layout, sums && c % 2 ? cpu->odd_sum : out, sums ? 0 : c, 0),
                              .add = sums && c >= 2},
                mine);
    }
    if (sums)
        cpu_combine(e, out, 1, out, 1, cpu->odd_sum);
}
