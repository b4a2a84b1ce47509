/* The convolution's three passes. A transposition puts one row of the image into each lane, and another turns
 * their bins into the lanes of the columns' transforms. The way back is the same.
 * Padding, maps and the spectrum are applied on the way, while the data are in the first-level cache. */
#include <string.h>

#include "backend/cpu/simd/lane_fft.h"
#include "backend/cpu/simd/transpose.h"

static cvec *strip_at(const filter_job *job, int strip)
{
    return (cvec *)job->strips + (size_t)strip * job->strip_pitch;
}

INLINE void transpose_block(const cvec *from, cvec *to)
{
    transpose(&from->re, 2, &to->re, 2);
    transpose(&from->im, 2, &to->im, 2);
}

static void scatter_bins(const filter_job *job, const cvec *bins, int parity, int y)
{
    for (int i = 0; i < job->strips_each; i++, bins += LANES) {
        cvec *to = strip_at(job, parity * job->strips_each + i) + y;
        for (int line = 0; line < LANES; line++)
            __builtin_prefetch(to + 2 * job->strip_pitch + line, 1);
        transpose_block(bins, to);
    }
}

static void gather_bins(const filter_job *job, cvec *bins, int parity, int y)
{
    for (int i = 0; i < job->strips_each; i++, bins += LANES) {
        const cvec *from = strip_at(job, parity * job->strips_each + i) + y;
        for (int line = 0; line < LANES; line++)
            __builtin_prefetch(from + 2 * job->strip_pitch + line);
        transpose_block(from, bins);
    }
}

static void load_rows(const filter_job *job, int y, cvec *to)
{
    const planar layout = *job->layout;
    ptrdiff_t step = (ptrdiff_t)(layout.row / LANES);
    size_t first = (size_t)y * layout.row;
    const float *in = job->in + first, *map = job->map ? job->map + first : NULL;
    for (int x = 0; x < layout.nx; x += LANES) {
        if (!map) {
            transpose((const vec *)(in + x), step, &to[x].re, 2);
            transpose((const vec *)(in + x + layout.width), step, &to[x].im, 2);
            continue;
        }
        cvec block[LANES];
        for (size_t i = 0, at = (size_t)x; i < LANES; i++, at += layout.row)
            cstore((float *)&block[i], LANES,
                   vmul(cload(in + at, layout.width), cload(map + at, layout.width)));
        transpose_block(block, to + x);
    }
}

static void store_rows(const filter_job *job, int y, const cvec *from)
{
    const planar layout = *job->layout;
    ptrdiff_t step = (ptrdiff_t)(layout.row / LANES);
    size_t first = (size_t)y * layout.row;
    const float *map = job->map ? job->map + first : NULL;
    float *out = job->out + first;
    bool add = job->add;
    for (int x = 0; x < layout.nx; x += LANES) {
        if (!map) {
            transpose(&from[x].re, 2, (vec *)(out + x), step);
            transpose(&from[x].im, 2, (vec *)(out + x + layout.width), step);
            continue;
        }
        cvec block[LANES];
        transpose_block(from + x, block);
        for (size_t i = 0, at = (size_t)x; i < LANES; i++, at += layout.row) {
            cvec value =
                vmul_conjugate(cload((const float *)&block[i], LANES), cload(map + at, layout.width));
            cstore(out + at, layout.width, add ? vadd(cload(out + at, layout.width), value) : value);
        }
    }
}

/* Zeroes `values` from `count` to the end of that vector's block, which keeps the image's padding zero. */
static void clear_tail(cvec *values, int count)
{
    memset(values + count, 0, (round_up((size_t)count, LANES) - (size_t)count) * sizeof *values);
}

void LEVELLED(rows_forward)(const filter_job *job, int y, float *scratch)
{
    size_t room = (size_t)job->strips_each * LANES, nx = (size_t)job->layout->nx;
    cvec *even = (cvec *)scratch, *odd = even + room;
    load_rows(job, y, even);
    memset(even + nx, 0, (room - nx) * sizeof *even);
    if (job->padding == 2) {
        clear_tail(odd, job->along_x->length);
        LEVELLED(lanes_forward)(job->along_x, even, odd);
        scatter_bins(job, odd, 1, y);
    }
    LEVELLED(lanes_forward)(job->along_x, even, NULL);
    scatter_bins(job, even, 0, y);
}

void LEVELLED(filter_strip)(const filter_job *job, int strip, float *scratch)
{
    size_t length = (size_t)job->along_y->length, ny = (size_t)job->layout->ny;
    cvec *data = strip_at(job, strip);
    memset(data + ny, 0, (length - ny) * sizeof *data);
    const vec *gains = (const vec *)job->gains + (size_t)strip * (size_t)job->padding * length;
    LEVELLED(lanes_filter)(job->along_y, data, job->padding == 2 ? (cvec *)scratch : NULL, gains);
    clear_tail(data, job->layout->ny);
}

void LEVELLED(rows_backward)(const filter_job *job, int y, float *scratch)
{
    cvec *even = (cvec *)scratch, *odd = even + (size_t)job->strips_each * LANES;
    gather_bins(job, even, 0, y);
    LEVELLED(lanes_backward)(job->along_x, even, NULL);
    if (job->padding == 2) {
        gather_bins(job, odd, 1, y);
        LEVELLED(lanes_backward)(job->along_x, even, odd);
    }
    clear_tail(even, job->layout->nx);
    store_rows(job, y, even);
}
