/* The stages of the FFT that backend/cpu/lane_fft.h plans. */
#include "backend/cpu/simd/lane_fft.h"

#include "backend/cpu/simd/butterflies.h"

#define EACH_POINT(first, radix) _Pragma("GCC unroll 8") for (ptrdiff_t q = first; q < (radix); q++)

/* Vectors move one by one: a copy of the whole struct may go through the stack. Unless they are volatile, GCC
 * loads them twice, for a sum and for a difference. */
INLINE cvec get(const volatile cvec *from)
{
    return (cvec){from->re, from->im};
}

INLINE void put(cvec *to, cvec value)
{
    to->re = value.re;
    to->im = value.im;
}

INLINE void twiddled_stage(cvec *data, int length, const fft_stage *stage, int radix, int sign)
{
    ptrdiff_t span = stage->span;
    const cfloat *twiddles = stage->twiddles;
    for (cvec *block = data; block < data + length; block += radix * span) {
        const cfloat *w = twiddles;
        for (cvec *at = block; at < block + span; at++, w += radix - 1) {
            cvec v[8];
            v[0] = get(at);
            EACH_POINT (1, radix)
                v[q] =
                    sign > 0 ? vmul_conjugate(get(at + q * span), everywhere(w[q - 1])) : get(at + q * span);
            dft(v, radix, sign);
            put(at, v[0]);
            EACH_POINT (1, radix)
                put(at + q * span, sign < 0 ? vmul(v[q], everywhere(w[q - 1])) : v[q]);
        }
    }
}

INLINE void any_twiddled_stage(cvec *data, int length, const fft_stage *stage, int sign)
{
    if (stage->radix == 4)
        twiddled_stage(data, length, stage, 4, sign);
    else if (stage->radix == 3)
        twiddled_stage(data, length, stage, 3, sign);
    else
        twiddled_stage(data, length, stage, 5, sign);
}

static void forward_stage(cvec *data, int length, const fft_stage *stage)
{
    any_twiddled_stage(data, length, stage, -1);
}

static void backward_stage(cvec *data, int length, const fft_stage *stage)
{
    any_twiddled_stage(data, length, stage, 1);
}

/* With the sign 0 it goes forward, through the gains, and back, all in registers. */
INLINE void last_stage(cvec *data, int length, int radix, int sign, const vec *gains)
{
    for (ptrdiff_t first = 0; first < length; first += radix) {
        cvec v[8];
        EACH_POINT (0, radix)
            v[q] = get(data + first + q);
        dft(v, radix, sign ? sign : -1);
        if (sign == 0) {
            EACH_POINT (0, radix)
                v[q] = (cvec){v[q].re * gains[first + q], v[q].im * gains[first + q]};
            dft(v, radix, 1);
        }
        EACH_POINT (0, radix)
            put(data + first + q, v[q]);
    }
}

INLINE void any_last_stage(const lane_fft *plan, cvec *data, int length, int sign, const vec *gains)
{
    switch (plan->stages[plan->stage_count - 1].radix) {
    case 2:
        last_stage(data, length, 2, sign, gains);
        break;
    case 3:
        last_stage(data, length, 3, sign, gains);
        break;
    case 4:
        last_stage(data, length, 4, sign, gains);
        break;
    case 5:
        last_stage(data, length, 5, sign, gains);
        break;
    case 6:
        last_stage(data, length, 6, sign, gains);
        break;
    default:
        last_stage(data, length, 8, sign, gains);
    }
}

/* The first stage leaves four independent quarters. Each is finished before the next, while it is in the
 * first-level cache. */
INLINE void later_stages(const lane_fft *plan, cvec *data, int sign, const vec *gains)
{
    int length = plan->stages[0].span;
    for (int first = 0; first < plan->length; first += length) {
        for (int i = 1; sign <= 0 && i < plan->stage_count - 1; i++)
            forward_stage(data + first, length, &plan->stages[i]);
        any_last_stage(plan, data + first, length, sign, sign ? NULL : gains + first);
        for (int i = plan->stage_count - 2; sign >= 0 && i > 0; i--)
            backward_stage(data + first, length, &plan->stages[i]);
    }
}

/* The first stage for the odd bins. Of the twist, eighths of a turn are left within a butterfly, and
 * the rest goes into its twiddles. */
static void twisted_forward(const lane_fft *plan, const cvec *from, cvec *odd)
{
    ptrdiff_t span = plan->stages[0].span;
    const cfloat *w = plan->twist;
    for (ptrdiff_t j = 0; j < span; j++, w += FIRST_RADIX) {
        cvec c = get(from + j + 2 * span);
        cvec v[] = {get(from + j),
                    eighth(get(from + j + span), -1),
                    {c.im, -c.re},
                    three_eighths(get(from + j + 3 * span), -1)};
        dft(v, FIRST_RADIX, -1);
        EACH_POINT (0, FIRST_RADIX)
            put(odd + j + q * span, vmul(v[q], everywhere(w[q])));
    }
}

static void twisted_backward(const lane_fft *plan, const cvec *odd, cvec *sum)
{
    ptrdiff_t span = plan->stages[0].span;
    const cfloat *w = plan->twist;
    for (ptrdiff_t j = 0; j < span; j++, w += FIRST_RADIX) {
        cvec v[FIRST_RADIX], *at = sum + j;
        EACH_POINT (0, FIRST_RADIX)
            v[q] = vmul_conjugate(get(odd + j + q * span), everywhere(w[q]));
        dft(v, FIRST_RADIX, 1);
        put(at, vadd(get(at), v[0]));
        put(at + span, vadd(get(at + span), eighth(v[1], 1)));
        put(at + 2 * span, vadd_turned(get(at + 2 * span), v[2], 1));
        put(at + 3 * span, vadd(get(at + 3 * span), three_eighths(v[3], 1)));
    }
}

void LEVELLED(lanes_forward)(const lane_fft *plan, cvec *data, cvec *odd)
{
    if (odd)
        twisted_forward(plan, data, odd);
    else
        forward_stage(data, plan->length, plan->stages);
    later_stages(plan, odd ? odd : data, -1, NULL);
}

void LEVELLED(lanes_backward)(const lane_fft *plan, cvec *data, cvec *odd)
{
    later_stages(plan, odd ? odd : data, 1, NULL);
    if (odd)
        twisted_backward(plan, odd, data);
    else
        backward_stage(data, plan->length, plan->stages);
}

static void filter_bins(const lane_fft *plan, cvec *data, const vec *gains)
{
    later_stages(plan, data, 0, gains);
}

void LEVELLED(lanes_filter)(const lane_fft *plan, cvec *data, cvec *odd, const vec *gains)
{
    if (odd)
        twisted_forward(plan, data, odd);
    forward_stage(data, plan->length, plan->stages);
    filter_bins(plan, data, gains);
    backward_stage(data, plan->length, plan->stages);
    if (odd) {
        filter_bins(plan, odd, gains + plan->length);
        twisted_backward(plan, odd, data);
    }
}
