#include "core/maths/concomitant.h"

#define HERTZ_PER_TESLA 42.577478e6

/* No gradient makes a step of this many times the arm's mean. It is a gap, before padding or before
 * another readout that is stored in the same arm. */
#define GAP_STEPS 10

static vector3 step_to(const float *k, size_t axes, size_t i)
{
    return i ? difference(point_of_k(k, axes, i), point_of_k(k, axes, i - 1)) : (vector3){0, 0, 0};
}

static double mean_step(const float *k, size_t axes, size_t readout)
{
    double sum = 0, count = 0;
    for (size_t i = 1; i < readout; i++) {
        float length = sqrtf(squared_length(step_to(k, axes, i)));
        sum += length;
        count += length > 0;
    }
    return sum / fmax(count, 1);
}

/* A gradient G moves k by HERTZ_PER_TESLA G dwell cycles per mm in one step. */
void concomitant_moments(const float *k, size_t axes, size_t count, size_t readout, const image_pose *pose,
                         double tesla, double dwell_seconds, float *moments)
{
    double per_mm[3][3] = {{0}}, factor = 1 / (2 * tesla * HERTZ_PER_TESLA * dwell_seconds);
    for (size_t axis = 0; axis < axes; axis++) {
        const double *step = pose->steps[axis];
        for (int along = 0; along < 3; along++)
            per_mm[along][axis] = step[along] / (step[0] * step[0] + step[1] * step[1] + step[2] * step[2]);
    }
    for (size_t first = 0; first < count; first += readout, k += axes * readout) {
        double sums[CONCOMITANT_TERMS] = {0}, gap = GAP_STEPS * mean_step(k, axes, readout);
        for (size_t i = 0; i < readout; i++) {
            vector3 step = step_to(k, axes, i);
            double x = turns_across(step, per_mm[0]), y = turns_across(step, per_mm[1]),
                   z = turns_across(step, per_mm[2]);
            const double products[] = {x * x + y * y, z * z / 4, -x * z, -y * z};
            for (int term = 0; term < CONCOMITANT_TERMS; term++) {
                sums[term] = squared_length(step) <= gap * gap ? sums[term] + products[term] : 0;
                *moments++ = (float)(factor * sums[term]);
            }
        }
    }
}

void concomitant_shapes(const image_pose *pose, const double pixels[3], double shapes[CONCOMITANT_TERMS])
{
    double at[3];
    for (int along = 0; along < 3; along++)
        at[along] = pose->centre[along] + pixels[0] * pose->steps[0][along] +
                    pixels[1] * pose->steps[1][along] + pixels[2] * pose->steps[2][along];
    shapes[0] = at[2] * at[2];
    shapes[1] = at[0] * at[0] + at[1] * at[1];
    shapes[2] = at[0] * at[2];
    shapes[3] = at[1] * at[2];
}

void concomitant_probes(const image_pose *pose, const size_t size[3], double reach,
                        double shapes[CONCOMITANT_PROBES][CONCOMITANT_TERMS])
{
    static const double sides[] = {0, -1, 1};
    for (int probe = 0; probe < CONCOMITANT_PROBES; probe++) {
        double at[] = {sides[probe % 3], sides[probe / 3 % 3], size[2] > 1 ? sides[probe / 9] : 0};
        double length = fmax(hypot(hypot(at[0], at[1]), at[2]), 1);
        for (int axis = 0; axis < 3; axis++)
            at[axis] *= reach * (double)size[axis] / (2 * length);
        concomitant_shapes(pose, at, shapes[probe]);
    }
}
