/* The passes over whole images. */
#include "backend/cpu/bands.h"
#include "backend/sums.h"

static int problem_at(const cpu_engine *cpu, const iterate *x, int index)
{
    return x->problems > 1 ? index / cpu->bands / x->f.depth : 0;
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

static member_sums add_up(const member_sums *parts, int count)
{
    member_sums all = {{0}};
    for (int i = 0; i < count; i++)
        for (int id = 0; id < SUM_COUNT; id++)
            all.of[id] += parts[i].of[id];
    return all;
}

void cpu_new_direction(engine *e, const iterate *x, const float *g_z_before)
{
    const cpu_engine *cpu = cpu_of(e);
    int each = planes_in(x->f) * cpu->bands / x->problems;
    float beta[MAX_PROBLEMS] = {0};
    for (int i = 0; i < x->problems; i++) {
        member_sums *own = cpu->band_sums + (ptrdiff_t)i * each, all = add_up(own, each);
        beta[i] = (float)polak_ribiere(all.of, g_z_before[i]);
        for (int index = 0; index < each; index++)
            own[index].of[SUM_BETA] = index ? 0 : beta[i];
    }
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

void cpu_modulate(engine *e, batch out, batch factor, batch in, unsigned flags)
{
    const cpu_engine *cpu = cpu_of(e);
    int planes = MAX(out.members, MAX(factor.members, in.members)) * e->shape.nz;
    FOR_EACH_BAND (out) {

        for (int p = bands.item / cpu->bands; p < planes; p += planes_in(out))
            multiply_band(cpu, band_at(cpu, bands.item), plane_of(cpu, out, p), plane_of(cpu, factor, p),
                          plane_of(cpu, in, p), flags | (p >= planes_in(out) ? MODULATE_ADD : 0));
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

            if (pass->factors.memory)
                multiply_band(cpu, band_at(cpu, bands.item), out,
                              plane_of(cpu, pass->factors, j / pass->unknowns * nz + z), in,
                              sign > 0 ? MODULATE_CONJUGATE | MODULATE_ADD : 0);
            else
                combine_band(cpu, bands.item, out, sign > 0 ? 1.0F : 0.0F, sign > 0 ? out : in, 1, in);
        }
    }
}

void cpu_reciprocal(engine *e, spectra out, spectra a, spectra b, const spectral_mix *mix, int problems)
{
    enum { PIECE = 1024 };
    size_t floats = cpu_spectrum_floats(cpu_of(e), out.padding), pieces = divide_up(floats, PIECE);
#pragma omp parallel for num_threads(usable_threads(e->threads))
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
        cpu->band_sums[bands.item].of[SUM_DOT] = dot_band(cpu, bands.item, a, b);
    }
}

volute_status cpu_read_sums(engine *e, int members, member_sums *sums)
{
    const cpu_engine *cpu = cpu_of(e);
    int each = e->shape.nz * cpu->bands;
    for (int i = 0; i < members; i++)
        sums[i] = add_up(cpu->band_sums + (ptrdiff_t)i * each, each);
    return VOLUTE_OK;
}
