/* The passes of a newton_system. A thread takes one band of one plane through all members and coils. */
#include "backend/cpu/bands.h"
#include "backend/sums.h"

/* A loop over `at`, which counts the band `index` of the first member in each member. */
#define FOR_EACH_MEMBER(s)                                                                                   \
    for (int each = (s)->x.maps.depth * cpu->bands, at = index; at < (s)->x.images.members * each; at += each)

/* Does what modulate() does, where a batch of one member serves every member. */
static void multiply_member(const cpu_engine *cpu, int at, batch out, batch factor, batch in, unsigned flags)
{
    int p = at / cpu->bands;
    multiply_band(cpu, band_at(cpu, at), plane_of(cpu, out, p), plane_of(cpu, factor, p),
                  plane_of(cpu, in, p), flags);
}

static void measure_power(const cpu_engine *cpu, const newton_system *s, int index)
{
    double *sums = cpu->band_sums[index].of, power = dot_band(cpu, index, s->r.maps, s->q.maps);
    FOR_EACH_MEMBER (s)
        power += dot_band(cpu, at, s->r.images, s->r.images);
    sums[power_of_step(s->step)] = power;
    if (s->step == 0)
        sums[SUM_FIRST_POWER] = power;
}

static void turn(const cpu_engine *cpu, const newton_system *s, int index, float beta)
{
    combine_band(cpu, index, s->p.maps, 1, s->q.maps, beta, s->p.maps);
    combine_band(cpu, index, s->rough_p, 1, s->r.maps, beta, s->rough_p);
    FOR_EACH_MEMBER (s) {
        combine_band(cpu, at, s->p.images, 1, s->r.images, beta, s->p.images);

        multiply_member(cpu, at, s->coil_images, s->x.maps, s->p.images, 0);
        multiply_member(cpu, at, s->coil_images, s->p.maps, s->x.images, MODULATE_ADD);
    }
}

static void measure_curvature(const cpu_engine *cpu, const newton_system *s, int index)
{
    double curvature = 0;

    FOR_EACH_MEMBER (s) {

        multiply_member(cpu, at, s->q.images, s->x.maps, s->filtered, MODULATE_CONJUGATE);
        multiply_member(cpu, at, s->q.maps, s->x.images, s->filtered,
                        MODULATE_CONJUGATE | (at > index ? MODULATE_ADD : 0));
        combine_band(cpu, at, s->q.images, s->gain, s->q.images, s->damping, s->p.images);
        curvature += dot_band(cpu, at, s->p.images, s->q.images);
    }
    combine_band(cpu, index, s->q.maps, s->gain, s->q.maps, s->damping, s->rough_p);
    cpu->band_sums[index].of[SUM_NEWTON_CURVATURE] = curvature + dot_band(cpu, index, s->p.maps, s->q.maps);
}

static void advance(const cpu_engine *cpu, const newton_system *s, int index, float t)
{
    combine_band(cpu, index, s->next.maps, 1, s->next.maps, t, s->p.maps);
    combine_band(cpu, index, s->rough_next, 1, s->rough_next, t, s->rough_p);
    combine_band(cpu, index, s->r.maps, 1, s->r.maps, -t, s->q.maps);
    FOR_EACH_MEMBER (s) {
        combine_band(cpu, at, s->next.images, 1, s->next.images, t, s->p.images);
        combine_band(cpu, at, s->r.images, 1, s->r.images, -t, s->q.images);
    }
}

void cpu_newton(engine *e, const newton_system *s, newton_pass pass)
{
    const cpu_engine *cpu = cpu_of(e);
    member_sums sums;
    cpu_read_sums(e, 1, &sums);
    double power = sums.of[power_of_step(s->step)], before = sums.of[power_of_step(s->step + 1)],
           curvature = sums.of[SUM_NEWTON_CURVATURE];
    float beta = s->step && before > 0 ? (float)(power / before) : 0,
          t = !newton_has_ended(s, sums.of) && curvature > 0 ? (float)(power / curvature) : 0;
    FOR_EACH_BAND (s->x.maps) {
        if (pass == NEWTON_POWER)
            measure_power(cpu, s, bands.item);
        else if (pass == NEWTON_DIRECTION)
            turn(cpu, s, bands.item, beta);
        else if (pass == NEWTON_CURVATURE)
            measure_curvature(cpu, s, bands.item);
        else
            advance(cpu, s, bands.item, t);
    }
}
