#include "core/maths/unwrap.h"

#include "core/memory.h"

/* The frontier is a binary heap of pixels, with the strongest on top. */
typedef struct {
    const cfloat *values;
    size_t *pixels, count;
} frontier;

static bool is_stronger(const frontier *f, size_t a, size_t b)
{
    return cpower(f->values[a]) > cpower(f->values[b]);
}

static void push(frontier *f, size_t pixel)
{
    size_t at = f->count++;
    for (; at > 0 && is_stronger(f, pixel, f->pixels[(at - 1) / 2]); at = (at - 1) / 2)
        f->pixels[at] = f->pixels[(at - 1) / 2];
    f->pixels[at] = pixel;
}

static size_t pop(frontier *f)
{
    size_t top = f->pixels[0], last = f->pixels[--f->count], at = 0;
    for (size_t child = 1; child < f->count; at = child, child = 2 * at + 1) {
        child += child + 1 < f->count && is_stronger(f, f->pixels[child + 1], f->pixels[child]);
        if (!is_stronger(f, f->pixels[child], last))
            break;
        f->pixels[at] = f->pixels[child];
    }
    f->pixels[at] = last;
    return top;
}

static float turns_of(cfloat z)
{
    return atan2f(z.im, z.re) / (float)(2 * M_PI);
}

volute_status unwrap_turns(const cfloat *values, const size_t size[3], float *turns)
{
    size_t nx = size[0], plane = nx * size[1], pixels = plane * size[2], strongest = 0;
    SCOPED size_t *heap = NULL;
    TRY(ALLOCATE(heap, pixels));
    frontier f = {values, heap, 0};
    for (size_t i = 0; i < pixels; i++) {
        turns[i] = NAN;
        strongest = is_stronger(&f, i, strongest) ? i : strongest;
    }
    turns[strongest] = turns_of(values[strongest]);
    double sum = 0, strength = 0;
    for (push(&f, strongest); f.count;) {
        size_t at = pop(&f);
        const size_t around[] = {at % nx ? at - 1 : at,           at % nx + 1 < nx ? at + 1 : at,
                                 at % plane >= nx ? at - nx : at, at % plane + nx < plane ? at + nx : at,
                                 at >= plane ? at - plane : at,   at + plane < pixels ? at + plane : at};
        for (const size_t *next = around; next < around + COUNT_OF(around); next++) {
            if (!isnan(turns[*next]))
                continue;
            turns[*next] = turns_of(values[*next]) + rintf(turns[at] - turns_of(values[*next]));
            push(&f, *next);
        }
        sum += cmagnitude(values[at]) * turns[at];
        strength += cmagnitude(values[at]);
    }
    float whole = strength > 0 ? (float)rint(sum / strength) : 0;
    for (size_t i = 0; i < pixels; i++)
        turns[i] -= whole;
    return VOLUTE_OK;
}
