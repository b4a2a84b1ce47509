#include "backend/cpu/lane_fft.h"

#include "core/memory.h"

/* Each stage is a pass over memory, so there should be few. The last has no twiddles, and gets the largest
 * radix; radix 8 with twiddles would spill from 16 registers. */
static void choose_radices(lane_fft *plan)
{
    int rest = plan->length / FIRST_RADIX, twos = __builtin_ctz((unsigned)rest), count = 0;
    int odd_two = twos % 2 == 0 ? 0 : twos >= 3 ? 8 : rest % 3 == 0 ? 6 : 2;
    plan->stages[count++].radix = FIRST_RADIX;
    rest /= odd_two ? odd_two : 1;
    for (int radix = 3; radix <= 5; radix++)
        for (; rest % radix == 0; rest /= radix)
            plan->stages[count++].radix = radix;
    if (odd_two)
        plan->stages[count++].radix = odd_two;
    plan->stage_count = count;
}

static cfloat root(int numerator, int denominator)
{
    double angle = -2 * M_PI * numerator / denominator;
    return (cfloat){(float)cos(angle), (float)sin(angle)};
}

volute_status lane_fft_create(lane_fft *plan, int length)
{
    *plan = (lane_fft){.length = length};
    choose_radices(plan);
    TRY(ALLOCATE(plan->twist, 2 * (size_t)length));
    TRY(ALLOCATE(plan->bin_at, (size_t)length));
    TRY(ALLOCATE(plan->place_of, (size_t)length));
    for (int i = 0; i < length; i++)
        plan->twist[i] = root(i / FIRST_RADIX * (2 * (i % FIRST_RADIX) + 1), 2 * length);
    cfloat *next = plan->twist + length;
    int block = length, stride = 1;
    for (fft_stage *s = plan->stages; s < plan->stages + plan->stage_count; block = s++->span) {
        s->span = block / s->radix;
        s->twiddles = next;
        for (int j = 0; j < s->span; j++)
            for (int q = 1; q < s->radix; q++)
                *next++ = root(j * q, block);
        for (int first = 0, digit = 0; first < length; first += s->span, digit++)
            for (int i = first; i < first + s->span; i++)
                plan->bin_at[i] += digit % s->radix * stride;
        stride *= s->radix;
    }
    for (int i = 0; i < length; i++)
        plan->place_of[plan->bin_at[i]] = i;
    return VOLUTE_OK;
}

void lane_fft_free(lane_fft *plan)
{
    release(&plan->twist);
    release(&plan->bin_at);
    release(&plan->place_of);
}
