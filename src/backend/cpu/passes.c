/* The passes over whole images, dealt out to threads in bands of rows. A thread gets the same bands in every
 * pass, and so finds them in its own cache. Sharing out columns instead is up to half slower, because each
 * core prefetches past its own into the lines that the other is writing. */
#include <string.h>

#include "backend/cpu/cpu.h"

/* A loop over `bands.item`, which counts the bands of all planes of `images`, for the engine `cpu`. */
#define IN_PARALLEL _Pragma("omp parallel num_threads(cpu->base.threads)")
#define FOR_EACH_BAND(images)                                                                                \
    clear_tallies(cpu);                                                                                      \
    IN_PARALLEL for (work bands = {.of = whole_team(cpu), .count = planes_in(images) * cpu->bands};          \
                     take_item(&bands);)

static int problem_at(const cpu_engine *cpu, const iterate *x, int index)
{
    return x->problems > 1 ? index / cpu->bands / x->f.depth : 0;
}

static band band_at(const cpu_engine *cpu, int index)
{
    int first = index % cpu->bands * BAND;
    return (band){&cpu->layout, first, MIN(first + BAND, cpu->layout.ny), thread_scratch(cpu),
                  cpu->band_sums[index].of};
}

/* Returns a band whose sums from `first` to `last` are zero. */
static band summing_band_at(const cpu_engine *cpu, int index, sum_id first, sum_id last)
{
    band rows = band_at(cpu, index);
    for (sum_id id = first; id <= last; id++)
        rows.sums[id] = 0;
    return rows;
}

static iterate iterate_at(const cpu_engine *cpu, const iterate *x, int index)
{
    int p = index / cpu->bands;
    return (iterate){plane_of(cpu, x->f, p),
                     plane_of(cpu, x->r, p),
                     plane_of(cpu, x->g, p),
                     plane_of(cpu, x->z, p),
                     plane_of(cpu, x->d, p),
                     plane_of(cpu, x->td, p),
                     plane_of(cpu, x->balance, p),
                     NO_BATCH,
                     1};
}

/* The neighbours of a plane that is at `place` among `length`, which lie `apart` planes from one another. */
static plane_links links_along(const cpu_engine *cpu, const iterate *x, int plane, int apart, int length,
                               bool closed)
{
    int place = plane / apart % length, around = closed ? (length - 1) * apart : 0;
    int previous = place ? plane - apart : plane + around,
        next = place + 1 < length ? plane + apart : plane - around;
    return (plane_links){.previous = plane_of(cpu, x->f, previous),
                         .next = plane_of(cpu, x->f, next),
                         .previous_d = plane_of(cpu, x->d, previous),
                         .has_previous = previous != plane};
}

/* Returns how many terms the penalty has along z and time. */
static int find_links(const cpu_engine *cpu, const iterate *x, huber_terms p, int plane, plane_links found[2])
{
    int nz = cpu->base.shape.nz, count = 0;
    if (p.depth.lambda > 0 && nz > 1) {
        found[count] = links_along(cpu, x, plane, 1, nz, false);
        found[count].term = p.depth;
        found[count++].weights = SUM_EDGE_WEIGHT;
    }
    if (p.time.lambda > 0) {
        plane_links *links = &found[count++];
        *links = links_along(cpu, x, plane, nz, x->f.members, p.closed);
        if (x->anchor.memory && plane < nz)
            *links = (plane_links){
                .previous = plane_of(cpu, x->anchor, plane), .next = links->next, .has_previous = true};
        links->term = p.time;
        links->weights = SUM_TIME_WEIGHT;
    }
    return count;
}

static size_t band_floats(const cpu_engine *cpu, int index)
{
    return (size_t)MIN(BAND, cpu->layout.ny - index % cpu->bands * BAND) * cpu->layout.row;
}

static float *band_start(const cpu_engine *cpu, int index, batch images, int coil)
{
    return row_of(&cpu->layout, plane_of(cpu, images, index / cpu->bands), coil, index % cpu->bands * BAND) -
           WIDEST;
}

static void combine_band(const cpu_engine *cpu, int index, batch out, float a, batch x, float b, batch y)
{
    for (int c = 0; c < out.coils; c++)
        cpu->simd->combine(band_start(cpu, index, out, c), a, band_start(cpu, index, x, c), b,
                           band_start(cpu, index, y, c), band_floats(cpu, index));
}

static void clear_band(const cpu_engine *cpu, int index, batch out)
{
    for (int c = 0; c < out.coils; c++)
        memset(band_start(cpu, index, out, c), 0, band_floats(cpu, index) * sizeof(float));
}

void cpu_combine(engine *e, batch out, float a, batch x, float b, batch y)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (out) {
        combine_band(cpu, bands.item, out, a, x, b, y);
    }
}

void cpu_clear(engine *e, batch out)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (out) {
        clear_band(cpu, bands.item, out);
    }
}

void cpu_copy_member(engine *e, batch to, int to_member, batch from, int from_member)
{
    const cpu_engine *cpu = cpu_of(e);
    int nz = to.depth;
    memcpy(plane_of(cpu, to, to_member * nz).memory, plane_of(cpu, from, from_member * nz).memory,
           (size_t)nz * (size_t)to.coils * cpu->layout.layer * sizeof(float));
}

void cpu_advance(engine *e, const iterate *x, const float *steps)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (x->f) {
        float t = steps[problem_at(cpu, x, bands.item)];
        combine_band(cpu, bands.item, x->r, 1, x->r, t, x->td);
        combine_band(cpu, bands.item, x->f, 1, x->f, t, x->d);
    }
}

void cpu_new_direction(engine *e, const iterate *x, const float *beta)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (x->f) {
        band rows = band_at(cpu, bands.item);
        iterate plane = iterate_at(cpu, x, bands.item);
        cpu->simd->new_direction(&rows, &plane, beta[problem_at(cpu, x, bands.item)]);
    }
}

void cpu_balance(engine *e, const iterate *x, const huber_terms *p, const float *offset)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (x->f) {
        band rows = band_at(cpu, bands.item);
        iterate plane = iterate_at(cpu, x, bands.item);
        int problem = problem_at(cpu, x, bands.item);
        cpu->simd->balance(&rows, &plane, p[problem], offset[problem]);
    }
}

static void multiply_band(const cpu_engine *cpu, band rows, batch out, batch factor, batch in, bool conjugate)
{
    const planar *layout = rows.layout;
    for (int c = 0; c < MAX(out.coils, MAX(factor.coils, in.coils)); c++) {
        float *to = row_of(layout, out, c % out.coils, 0);
        const float *a = row_of(layout, factor, c % factor.coils, 0),
                    *b = row_of(layout, in, c % in.coils, 0);
        for (size_t at = (size_t)rows.first * layout->row; at < (size_t)rows.end * layout->row;
             at += layout->row)
            cpu->simd->multiply_add(to + at, a + at, b + at, layout->width, conjugate);
    }
}

void cpu_modulate(engine *e, batch out, batch factor, batch in, unsigned flags)
{
    const cpu_engine *cpu = cpu_of(e);
    int planes = MAX(out.members, MAX(factor.members, in.members)) * e->shape.nz;
    FOR_EACH_BAND (out) {
        if (!(flags & MODULATE_ADD))
            clear_band(cpu, bands.item, out);
        for (int p = bands.item / cpu->bands; p < planes; p += planes_in(out))
            multiply_band(cpu, band_at(cpu, bands.item), plane_of(cpu, out, p), plane_of(cpu, factor, p),
                          plane_of(cpu, in, p), flags & MODULATE_CONJUGATE);
    }
}

/* Returns some coils of one plane as a batch of its own. */
static batch coils_of(const cpu_engine *cpu, batch images, int plane, int first, int coils)
{
    return (batch){(float *)plane_of(cpu, images, plane).memory + (size_t)first * cpu->layout.layer, 1, coils,
                   1};
}

void cpu_split_terms(engine *e, const term_pass *pass, int sign)
{
    const cpu_engine *cpu = cpu_of(e);
    int nz = e->shape.nz, coils = pass->terms.coils;
    FOR_EACH_BAND (((batch){NULL, 1, 1, nz})) {
        int z = bands.item / cpu->bands, plane = pass->member * nz + z;
        if (sign > 0 && !pass->adds)
            clear_band(cpu, bands.item, plane_of(cpu, pass->images, plane));
        for (int i = 0, j = pass->first; i < pass->terms.members; i++, j++) {
            batch term = plane_of(cpu, pass->terms, i * nz + z),
                  unknown = coils_of(cpu, pass->images, plane, j % pass->unknowns * coils, coils);
            batch out = sign < 0 ? term : unknown, in = sign < 0 ? unknown : term;
            if (sign < 0)
                clear_band(cpu, bands.item, out);
            if (pass->factors.memory)
                multiply_band(cpu, band_at(cpu, bands.item), out,
                              plane_of(cpu, pass->factors, j / pass->unknowns * nz + z), in, sign > 0);
            else
                combine_band(cpu, bands.item, out, 1, out, 1, in);
        }
    }
}

void cpu_reciprocal(engine *e, spectra out, spectra a, spectra b, const spectral_mix *mix, int problems)
{
    enum { PIECE = 1024 };
    size_t floats = cpu_spectrum_floats(cpu_of(e), out.padding), pieces = divide_up(floats, PIECE);
#pragma omp parallel for num_threads(e->threads)
    for (size_t task = 0; task < (size_t)b.count * pieces; task++) {
        size_t first = task % pieces * PIECE, z = task / pieces;
        float rest[PIECE];
        for (size_t i = 0; i < PIECE; i++)
            rest[i] = mix->anchored ? mix->time : 0;
        for (size_t plane = z; plane < (size_t)out.count; plane += (size_t)b.count)
            cpu_of(e)->simd->reciprocal(
                (float *)out.memory + plane * floats + first,
                (const float *)a.memory + plane % (size_t)a.count * floats + first,
                (const float *)b.memory + z * floats + first, mix[problems > 1 ? plane / (size_t)b.count : 0],
                mix->time > 0 ? rest : NULL, plane + (size_t)b.count >= (size_t)out.count,
                MIN(PIECE, floats - first));
    }
}

void cpu_gradient(engine *e, const iterate *x, const huber_terms *penalties)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (x->f) {
        band rows = summing_band_at(cpu, bands.item, SUM_PENALTY, SUM_TIME_WEIGHT);
        iterate plane = iterate_at(cpu, x, bands.item);
        huber_terms p = penalties[problem_at(cpu, x, bands.item)];
        cpu->simd->gradient(&rows, &plane, p);
        plane_links links[2];
        for (int i = 0, count = find_links(cpu, x, p, bands.item / cpu->bands, links); i < count; i++)
            cpu->simd->link_gradient(&rows, &plane, &links[i]);
    }
}

void cpu_line(engine *e, const iterate *x, const huber_terms *penalties, const float *steps)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (x->f) {
        band rows = summing_band_at(cpu, bands.item, SUM_SLOPE, SUM_D_D);
        iterate plane = iterate_at(cpu, x, bands.item);
        huber_terms p = penalties[problem_at(cpu, x, bands.item)];
        float t = steps[problem_at(cpu, x, bands.item)];
        cpu->simd->line(&rows, &plane, p, t);
        plane_links links[2];
        for (int i = 0, count = find_links(cpu, x, p, bands.item / cpu->bands, links); i < count; i++)
            if (links[i].has_previous)
                cpu->simd->link_line(&rows, &plane, &links[i], t);
    }
}

void cpu_dot(engine *e, batch a, batch b)
{
    const cpu_engine *cpu = cpu_of(e);
    FOR_EACH_BAND (a) {
        band rows = summing_band_at(cpu, bands.item, SUM_DOT, SUM_DOT);
        for (int c = 0; c < a.coils; c++)
            rows.sums[SUM_DOT] +=
                cpu->simd->dot(band_start(cpu, bands.item, a, c), band_start(cpu, bands.item, b, c),
                               band_floats(cpu, bands.item));
    }
}

volute_status cpu_read_sums(engine *e, int members, member_sums *sums)
{
    const cpu_engine *cpu = cpu_of(e);
    int each = e->shape.nz * cpu->bands;
    memset(sums, 0, (size_t)members * sizeof *sums);
    for (int index = 0; index < members * each; index++)
        for (int id = 0; id < SUM_COUNT; id++)
            sums[index / each].of[id] += cpu->band_sums[index].of[id];
    return VOLUTE_OK;
}
