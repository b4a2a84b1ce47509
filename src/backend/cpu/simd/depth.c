/* The FFT along z, with a pixel in each lane. A segment of a row is copied from every plane first, so that
 * memory is read in long runs. The way back is the same FFT with real and imaginary parts swapped. */
#include "backend/cpu/simd/butterflies.h"

INLINE cvec splat_complex(cfloat value)
{
    return (cvec){splat(value.re), splat(value.im)};
}

INLINE cvec swapped(cvec value)
{
    return (cvec){value.im, value.re};
}

/* `radix` must be a constant. */
INLINE void small_stage(const radix_plan *plan, cvec *line, int block, int radix)
{
    int span = block / radix, step = plan->length / block;
    for (int j = 0; j < span; j++) {
        for (cvec *at = line + j; at < line + plan->length; at += block) {
            cvec v[5];
            for (int q = 0; q < radix; q++)
                v[q] = at[(ptrdiff_t)q * span];
            dft(v, radix, -1);
            for (int q = 0; q < radix; q++)
                at[(ptrdiff_t)q * span] =
                    j && q ? vmul(v[q], splat_complex(plan->roots[(ptrdiff_t)j * q * step])) : v[q];
        }
    }
}

static void prime_stage(const radix_plan *plan, cvec *line, int block, int radix, cvec *spare)
{
    int span = block / radix, step = plan->length / block, turn = plan->length / radix;
    for (int j = 0; j < span; j++) {
        for (cvec *at = line + j; at < line + plan->length; at += block) {
            for (int q = 0; q < radix; q++)
                spare[q] = at[(ptrdiff_t)q * span];
            for (int q = 0; q < radix; q++) {
                cvec sum = spare[0];
                for (int i = 1, power = q; i < radix; i++, power += power + q < radix ? q : q - radix)
                    sum = vadd(sum, vmul(spare[i], splat_complex(plan->roots[(ptrdiff_t)power * turn])));
                at[(ptrdiff_t)q * span] = vmul(sum, splat_complex(plan->roots[(ptrdiff_t)j * q * step]));
            }
        }
    }
}

static void transform_lines(const radix_plan *plan, cvec *lines, int count)
{
    size_t pitch = (size_t)plan->length + 1;
    for (cvec *line = lines; line < lines + (size_t)count * pitch; line += pitch) {
        for (int stage = 0, block = plan->length; stage < plan->stages; block /= plan->radices[stage++]) {
            int radix = plan->radices[stage];
            if (radix == 2)
                small_stage(plan, line, block, 2);
            else if (radix == 3)
                small_stage(plan, line, block, 3);
            else if (radix == 4)
                small_stage(plan, line, block, 4);
            else if (radix == 5)
                small_stage(plan, line, block, 5);
            else
                prime_stage(plan, line, block, radix, lines + DEPTH_SEGMENT / LANES * pitch);
        }
    }
}

/* Returns the image's plane at a point of the FFT. It is nz or more in the padding. */
INLINE int plane_at(const depth_job *job, int point)
{
    int z = point + job->origin;
    return z < job->plan->length ? z : z - job->plan->length;
}

INLINE void put(float *to, int width, cvec value, bool adds)
{
    cstore(to, width, adds ? vadd(cload(to, width), value) : value);
}

void LEVELLED(depth_forward)(const depth_job *job, int y, float *scratch)
{
    const depth_job j = *job;
    cvec *lines = (cvec *)scratch;
    int width = j.layout->width, length = j.plan->length;
    size_t pitch = (size_t)length + 1;
    for (int x = 0; x < width; x += DEPTH_SEGMENT) {
        size_t first = (size_t)y * j.layout->row + (size_t)x,
               count = (size_t)MIN(DEPTH_SEGMENT, width - x) / LANES;
        for (int point = 0; point < length; point++) {
            size_t z = (size_t)plane_at(&j, point);
            for (size_t i = 0, at = first; i < count; i++, at += LANES) {
                cvec value = {{0}, {0}};
                if (z < (size_t)j.nz) {
                    value = cload(j.image + z * j.image_apart + at, width);
                    value = j.map ? vmul(value, cload(j.map + z * j.map_apart + at, width)) : value;
                    value = j.gains ? vmul(value, splat_complex(j.gains[z])) : value;
                }
                lines[i * pitch + (size_t)point] = value;
            }
        }
        transform_lines(j.plan, lines, (int)count);
        for (size_t bin = 0; bin < (size_t)length; bin++)
            for (size_t i = 0, place = (size_t)j.plan->places[bin]; i < count; i++)
                put(j.spectrum + bin * j.spectrum_apart + first + i * LANES, width, lines[i * pitch + place],
                    j.adds);
    }
}

void LEVELLED(depth_backward)(const depth_job *job, int y, float *scratch)
{
    const depth_job j = *job;
    cvec *lines = (cvec *)scratch;
    int width = j.layout->width, length = j.plan->length;
    size_t pitch = (size_t)length + 1;
    for (int x = 0; x < width; x += DEPTH_SEGMENT) {
        size_t first = (size_t)y * j.layout->row + (size_t)x,
               count = (size_t)MIN(DEPTH_SEGMENT, width - x) / LANES;
        for (size_t bin = 0; bin < (size_t)length; bin++)
            for (size_t i = 0; i < count; i++)
                lines[i * pitch + bin] =
                    swapped(cload(j.spectrum + bin * j.spectrum_apart + first + i * LANES, width));
        transform_lines(j.plan, lines, (int)count);
        for (int point = 0; point < length; point++) {
            size_t z = (size_t)plane_at(&j, point), place = (size_t)j.plan->places[point];
            for (size_t i = 0, at = first; i < count && z < (size_t)j.nz; i++, at += LANES) {
                cvec value = swapped(lines[i * pitch + place]);
                value = j.map ? vmul_conjugate(value, cload(j.map + z * j.map_apart + at, width)) : value;
                value = j.gains ? vmul(value, splat_complex(j.gains[z])) : value;
                put(j.image + z * j.image_apart + at, width, value, j.adds);
            }
        }
    }
}
