/* The padded convolution, dealt out to threads. simd/filter.c does the work. */
#include "backend/cpu/cpu.h"

static int strips_each(const cpu_engine *cpu)
{
    return (int)divide_up((size_t)cpu->base.shape.mx, (size_t)cpu->simd->lanes);
}

/* Odd, so that strips do not share cache sets. */
size_t cpu_strip_pitch(const cpu_engine *cpu)
{
    return round_up((size_t)cpu->base.shape.my, WIDEST) + 1;
}

size_t cpu_strip_cells(const cpu_engine *cpu)
{
    return 2 * (size_t)(strips_each(cpu) * cpu->simd->lanes) * cpu_strip_pitch(cpu);
}

float *cpu_spectrum_at(const cpu_engine *cpu, spectra h, int plane)
{
    return (float *)h.memory + (size_t)((h.first + plane) % h.count) * cpu_spectrum_floats(cpu, h.padding);
}

filter_job cpu_filter_job(const cpu_engine *cpu, int padding, int group_number)
{
    return (filter_job){.layout = &cpu->layout,
                        .along_x = &cpu->along[0],
                        .along_y = &cpu->along[1],
                        .padding = padding,
                        .strips = &cpu->strips[(size_t)group_number * cpu_strip_cells(cpu)].re,
                        .strip_pitch = cpu_strip_pitch(cpu),
                        .strips_each = strips_each(cpu)};
}

/* The device's order is [parity of kx][strip][parity of ky][position along y][lane]. */
static void move_spectrum(engine *e, spectra own, int index, const float *from, float *to)
{
    const cpu_engine *cpu = cpu_of(e);
    size_t padding = (size_t)own.padding, lanes = (size_t)cpu->simd->lanes, mx = (size_t)e->shape.mx,
           my = (size_t)e->shape.my;
    size_t strips = (size_t)strips_each(cpu);
    const int *x_bins = cpu->along[0].bin_at, *y_bins = cpu->along[1].bin_at;
#pragma omp parallel for num_threads(usable_threads(e->threads))
    for (size_t column = 0; column < padding * mx; column++) {
        size_t parity = column / mx, x = column % mx;
        size_t first = (padding * (size_t)x_bins[x] + parity) * padding * my;
        float *out = cpu_spectrum_at(cpu, own, index) + (parity * strips + x / lanes) * padding * my * lanes +
                     x % lanes;
        for (size_t odd = 0; odd < padding; odd++, first++, out += my * lanes) {
            for (size_t y = 0; from && y < my; y++)
                out[y * lanes] = from[first + padding * (size_t)y_bins[y]];
            for (size_t y = 0; to && y < my; y++)
                to[first + padding * (size_t)y_bins[y]] = out[y * lanes];
        }
    }
}

void cpu_upload_spectrum(engine *e, spectra to, int index, const float *from)
{
    move_spectrum(e, to, index, from, NULL);
}

volute_status cpu_download_spectrum(engine *e, spectra from, int index, float *to)
{
    move_spectrum(e, from, index, NULL, to);
    return VOLUTE_OK;
}

/* A task is a plane. A lone plane is two tasks, its even coils and its odd ones, whose sums are always kept
 * apart so that the result does not depend on the number of threads. */
typedef struct {
    const cpu_engine *cpu;
    spectra h;
    batch in, maps, out;
    int coils, parts;
    bool sums;
} convolution;

/* A task's steps are these passes, for one coil after another. */
enum { ROWS_FORWARD, STRIPS, ROWS_BACKWARD, PASSES, TASKS = PASSES };

static int count_steps(const convolution *v, int task)
{
    return PASSES * (int)divide_up((size_t)(v->coils - task % v->parts), (size_t)v->parts);
}

/* Threads take the bands that they have in the other passes, so only the strips move between their caches. */
static void take_step(const convolution *v, int task, int step, int strips, thread_group c)
{
    const cpu_engine *cpu = v->cpu;
    const planar *layout = &cpu->layout;
    int plane = task / v->parts, part = task % v->parts, coil = part + step / PASSES * v->parts,
        pass = step % PASSES;
    filter_job job = cpu_filter_job(cpu, v->h.padding, strips);
    job.gains = cpu_spectrum_at(cpu, v->h, plane);
    job.in = row_of(layout, plane_of(cpu, v->in, plane), coil % v->in.coils, 0);
    job.map = v->maps.coils ? row_of(layout, plane_of(cpu, v->maps, plane), coil, 0) : NULL;
    job.out =
        row_of(layout, v->sums && part ? cpu->odd_sum : plane_of(cpu, v->out, plane), v->sums ? 0 : coil, 0);
    job.add = v->sums && coil >= v->parts;
    work w = {.of = c, .pass = pass, .count = pass == STRIPS ? job.padding * job.strips_each : cpu->bands};
    while (take_item(&w)) {
        if (pass == STRIPS)
            cpu->simd->filter_strip(&job, w.item, thread_scratch(cpu));
        else
            for (int y = BAND * w.item; y < MIN(BAND * (w.item + 1), layout->ny); y += cpu->simd->lanes)
                (pass == ROWS_FORWARD ? cpu->simd->rows_forward
                                      : cpu->simd->rows_backward)(&job, y, thread_scratch(cpu));
    }
    end_pass(c, pass);
}

static void do_task(const convolution *v, int task, int strips, thread_group c)
{
    for (int step = 0; step < count_steps(v, task); step++)
        take_step(v, task, step, strips, c);
}

/* Each of two threads has a task, until one is done. They then share the rest of the other. */
static void do_pair(const convolution *v, thread_group alone, int done[2], atomic_bool *one_is_idle)
{
    int own = omp_get_thread_num(), step = 0;
    while (step < count_steps(v, own) && !*one_is_idle)
        take_step(v, own, step++, own, alone);
    done[own] = step;
    *one_is_idle = true;
#pragma omp barrier
    for (int task = 0; task < 2; task++)
        for (step = done[task]; step < count_steps(v, task); step++)
            take_step(v, task, step, task, whole_team(v->cpu));
}

/* Sharing a layer sends its transposes from core to core, so the threads split into as many groups as the
 * work allows. Groups of several threads meet at the whole team's barriers, and so must get equal shares. */
static int count_groups(const cpu_engine *cpu, int threads, int tasks, bool equal_tasks)
{
    if (threads <= cpu->most_groups && tasks >= 4 * threads)
        return threads;
    int groups = equal_tasks ? MIN(threads, cpu->most_groups) : 1;
    while (threads % groups || tasks % groups)
        groups--;
    return groups;
}

void cpu_filter(engine *e, spectra h, batch in, batch maps, batch out)
{
    const cpu_engine *cpu = cpu_of(e);
    int coils = MAX(in.coils, maps.coils), parts = planes_in(in) == 1 && coils > 1 ? 2 : 1,
        tasks = planes_in(in) * parts, done[2];
    const convolution v = {cpu, h, in, maps, out, coils, parts, coils > out.coils};
    atomic_bool one_is_idle = false;
    clear_tallies(cpu);
#pragma omp parallel num_threads(usable_threads(e->threads))
    {
        int threads = omp_get_num_threads(), groups = count_groups(cpu, threads, tasks, coils % parts == 0);
        int size = threads / groups, first = omp_get_thread_num() / size;
        thread_group mine = {cpu->tallies + (ptrdiff_t)first * size, omp_get_thread_num() % size, size};
        if (size > 1)
            for (int task = first; task < tasks; task += groups)
                do_task(&v, task, first, mine);
        else if (threads == 2 && tasks == 2)
            do_pair(&v, mine, done, &one_is_idle);
        else
            for (work w = {.of = whole_team(cpu), .pass = TASKS, .count = tasks}; take_item(&w);)
                do_task(&v, w.item, first, mine);
    }
    if (v.sums && parts == 2)
        cpu_combine(e, out, 1, out, 1, cpu->odd_sum);
}

static volute_status reserve_chain(cpu_engine *cpu, size_t floats)
{
    if (floats <= cpu->chain_floats)
        return VOLUTE_OK;
    release(&cpu->chain);
    cpu->chain_floats = 0;
    cpu->chain = allocate_by_team(floats, sizeof *cpu->chain, cpu->base.threads);
    if (!cpu->chain)
        return VOLUTE_ERROR_MEMORY;
    cpu->chain_floats = floats;
    return VOLUTE_OK;
}

static filter_job chain_layer(const cpu_engine *cpu, spectra pivots, batch in, batch out, int layer)
{
    filter_job job = cpu_filter_job(cpu, 1, 0);
    job.gains = cpu_spectrum_at(cpu, pivots, layer / in.coils);
    job.strips = cpu->chain + (size_t)layer * cpu_strip_cells(cpu);
    job.in = row_of(&cpu->layout, in, layer, 0);
    job.out = row_of(&cpu->layout, out, layer, 0);
    return job;
}

volute_status cpu_filter_chain(engine *e, spectra pivots, float coupling, batch in, batch out)
{
    cpu_engine *cpu = cpu_of(e);
    int layers = layers_in(in), each = layers / in.members;
    /* With no padding a layer has half the cells, each of two floats. */
    size_t floats = cpu_strip_cells(cpu);
    TRY(reserve_chain(cpu, (size_t)layers * floats));
#pragma omp parallel num_threads(usable_threads(e->threads))
    {
#pragma omp for schedule(static)
        for (int layer = 0; layer < layers; layer++) {
            filter_job job = chain_layer(cpu, pivots, in, out, layer);
            for (int y = 0; y < cpu->layout.ny; y += cpu->simd->lanes)
                cpu->simd->rows_forward(&job, y, thread_scratch(cpu));
        }
#pragma omp for schedule(static)
        for (int task = 0; task < each * strips_each(cpu); task++) {
            filter_job job = chain_layer(cpu, pivots, in, out, task / strips_each(cpu));
            cpu->simd->chain_strip(&(chain_job){&job, in.members, (size_t)each * floats,
                                                (size_t)e->shape.nz * cpu_spectrum_floats(cpu, 1), coupling},
                                   task % strips_each(cpu));
        }
#pragma omp for schedule(static)
        for (int layer = 0; layer < layers; layer++) {
            filter_job job = chain_layer(cpu, pivots, in, out, layer);
            for (int y = 0; y < cpu->layout.ny; y += cpu->simd->lanes)
                cpu->simd->rows_backward(&job, y, thread_scratch(cpu));
        }
    }
    return VOLUTE_OK;
}

/* Every thread of a team calls this. It takes one coil of plane z of each member along x, to or from strips.
 */
static void pass_over_rows(const cpu_engine *cpu, const matrix_job *all, batch images, batch maps, int z,
                           int coil, int sign)
{
    const planar *layout = &cpu->layout;
#pragma omp for schedule(static)
    for (int task = 0; task < images.members * cpu->bands; task++) {
        int member = task % images.members, top = task / images.members * BAND;
        filter_job job = all->first;
        job.strips += (size_t)member * all->strips_apart;
        job.in = job.out =
            row_of(layout, plane_of(cpu, images, member * images.depth + z), coil % images.coils, 0);
        job.map = maps.coils ? row_of(layout, plane_of(cpu, maps, z), coil, 0) : NULL;
        job.add = maps.coils && coil > 0;
        for (int y = top; y < MIN(top + BAND, layout->ny); y += cpu->simd->lanes)
            (sign < 0 ? cpu->simd->rows_forward : cpu->simd->rows_backward)(&job, y, thread_scratch(cpu));
    }
}

volute_status cpu_filter_matrix(engine *e, kernel_matrix matrix, batch in, batch maps, batch out)
{
    cpu_engine *cpu = cpu_of(e);
    int padding = matrix.h.padding, coils = MAX(in.coils, maps.coils);
    size_t members = (size_t)MAX(in.members, out.members), each = (size_t)padding * cpu_strip_cells(cpu),
           spare = members * 2 * WIDEST * (cpu_strip_pitch(cpu) + MIXED_BINS);
    TRY(reserve_chain(cpu, members * each + (size_t)e->threads * spare));
    matrix_job job = {cpu_filter_job(cpu, padding, 0),
                      matrix.form,
                      matrix.is_complex,
                      in.members,
                      out.members,
                      each,
                      (size_t)in.depth * cpu_spectrum_floats(cpu, padding)};
    job.first.strips = cpu->chain;
#pragma omp parallel num_threads(usable_threads(e->threads)) firstprivate(job)
    for (int layer = 0; layer < in.depth * coils; layer++) {
        job.first.gains = cpu_spectrum_at(cpu, matrix.h, layer / coils);
        pass_over_rows(cpu, &job, in, maps, layer / coils, layer % coils, -1);
#pragma omp for schedule(static)
        for (int strip = 0; strip < padding * strips_each(cpu); strip++)
            cpu->simd->matrix_strip(&job, strip,
                                    cpu->chain + members * each + (size_t)omp_get_thread_num() * spare);
        pass_over_rows(cpu, &job, out, maps, layer / coils, layer % coils, 1);
    }
    return VOLUTE_OK;
}

static float *first_row(const cpu_engine *cpu, volume v)
{
    return v.of.memory ? row_of(&cpu->layout, plane_of(cpu, v.of, v.member * v.of.depth), v.coil, 0) : NULL;
}

void cpu_along_z(engine *e, const depth_pass *pass, int sign)
{
    const cpu_engine *cpu = cpu_of(e);
    size_t layer = cpu->layout.layer;
    depth_job job = {.layout = &cpu->layout,
                     .plan = &cpu->along_z[pass->spectrum.of.depth != e->shape.nz],
                     .image = first_row(cpu, pass->image),
                     .spectrum = first_row(cpu, pass->spectrum),
                     .map = first_row(cpu, pass->map),
                     .image_apart = layer * (size_t)pass->image.of.coils,
                     .spectrum_apart = layer * (size_t)pass->spectrum.of.coils,
                     .map_apart = layer * (size_t)pass->map.of.coils,
                     .gains = pass->gains,
                     .nz = e->shape.nz,
                     .origin = pass->origin,
                     .adds = pass->adds};
#pragma omp parallel for num_threads(usable_threads(e->threads)) schedule(static)
    for (int y = 0; y < e->shape.ny; y++) {
        depth_job own = job;
        for (int c = 0; c <= pass->more_coils; c++, own.image += layer, own.spectrum += layer)
            (sign < 0 ? cpu->simd->depth_forward : cpu->simd->depth_backward)(&own, y, thread_scratch(cpu));
    }
}
