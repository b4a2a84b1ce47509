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

static void load_rows(const filter_job *job, const float *in, cvec *to)
{
    const planar layout = *job->layout;
    for (int x = 0; x < layout.nx; x += LANES) {
        transpose((const vec *)(in + x), (ptrdiff_t)(layout.row / LANES), &to[x].re, 2);
        transpose((const vec *)(in + x + layout.width), (ptrdiff_t)(layout.row / LANES), &to[x].im, 2);
    }
}

static void store_rows(const filter_job *job, int y, const cvec *from)
{
    const planar layout = *job->layout;
    float *out = job->out + (size_t)y * layout.row;
    for (int x = 0; x < layout.nx; x += LANES) {
        transpose(&from[x].re, 2, (vec *)(out + x), (ptrdiff_t)(layout.row / LANES));
        transpose(&from[x].im, 2, (vec *)(out + x + layout.width), (ptrdiff_t)(layout.row / LANES));
    }
}

static void transpose_in_place(cvec *values, int count)
{
    for (int x = 0; x < count; x += LANES)
        transpose_block(values + x, values + x);
}

/* Maps push everything out of the cache. So with them, rows are read one at a time, and the next is asked
 * for. */
INLINE cvec load_ahead(const float *at, const planar *layout)
{
    __builtin_prefetch(at + layout->row);
    __builtin_prefetch(at + layout->row + layout->width);
    return cload(at, layout->width);
}

static void load_mapped_rows(const filter_job *job, int y, cvec *to)
{
    const planar layout = *job->layout;
    for (int i = 0; i < LANES; i++) {
        const float *in = job->in + (size_t)(y + i) * layout.row,
                    *map = job->map + (size_t)(y + i) * layout.row;
        for (int x = 0; x < layout.nx; x += LANES)
            cstore((float *)&to[x + i], LANES,
                   vmul(load_ahead(in + x, &layout), load_ahead(map + x, &layout)));
    }
    transpose_in_place(to, layout.nx);
}

static void store_mapped_rows(const filter_job *job, int y, cvec *from)
{
    const planar layout = *job->layout;
    bool add = job->add;
    transpose_in_place(from, layout.nx);
    for (int i = 0; i < LANES; i++) {
        const float *map = job->map + (size_t)(y + i) * layout.row;
        float *out = job->out + (size_t)(y + i) * layout.row;
        for (int x = 0; x < layout.nx; x += LANES) {
            cvec value =
                vmul_conjugate(cload((const float *)&from[x + i], LANES), load_ahead(map + x, &layout));
            cstore(out + x, layout.width, add ? vadd(load_ahead(out + x, &layout), value) : value);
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
    if (job->map)
        load_mapped_rows(job, y, even);
    else
        load_rows(job, job->in + (size_t)y * job->layout->row, even);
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

void LEVELLED(lags_forward)(const filter_job *job, const float *const rows[2], int y, float *scratch)
{
    cvec *even = (cvec *)scratch, *odd = even + (size_t)job->strips_each * LANES;
    clear_tail(odd, job->along_x->length);
    for (int parity = 0; parity < job->padding; parity++) {
        load_rows(job, rows[parity], even);
        LEVELLED(lanes_forward)(job->along_x, even, parity ? odd : NULL);
        scatter_bins(job, parity ? odd : even, parity, y);
    }
}

void LEVELLED(strip_to_gains)(const filter_job *job, int strip, float least, float *gains, float *scratch)
{
    size_t length = (size_t)job->along_y->length, ny = (size_t)job->layout->ny;
    cvec *data = strip_at(job, strip), *odd = (cvec *)scratch;
    vec *out = (vec *)gains + (size_t)strip * (size_t)job->padding * length;
    memset(data + ny, 0, (length - ny) * sizeof *data);
    for (int parity = job->padding; parity-- > 0;) {
        LEVELLED(lanes_forward)(job->along_y, data, parity ? odd : NULL);
        for (size_t i = 0; i < length; i++)
            out[(size_t)parity * length + i] = vmax((parity ? odd : data)[i].re, splat(least));
    }
}

static void finish_strip(const filter_job *job, cvec *data)
{
    LEVELLED(lanes_backward)(job->along_y, data, NULL);
    clear_tail(data, job->layout->ny);
}

/* Thomas's algorithm, with each member's transform next to its step. */
void LEVELLED(chain_strip)(const chain_job *job, int strip)
{
    const filter_job *first = job->first;
    size_t length = (size_t)first->along_y->length, ny = (size_t)first->layout->ny;
    size_t apart = job->strips_apart / (2 * (size_t)LANES), gains_apart = job->gains_apart / LANES;
    cvec *data = strip_at(first, strip);
    const vec *pivots = (const vec *)first->gains + (size_t)strip * length;
    for (size_t member = 0; member < (size_t)job->members; member++) {
        cvec *own = data + member * apart;
        memset(own + ny, 0, (length - ny) * sizeof *own);
        LEVELLED(lanes_forward)(first->along_y, own, NULL);
        for (size_t i = 0; i < length; i++) {
            cvec sum = member ? vadd_scaled(own[i], splat(job->coupling), (own - apart)[i]) : own[i];
            vec pivot = pivots[member * gains_apart + i];
            own[i] = (cvec){pivot * sum.re, pivot * sum.im};
        }
    }
    for (size_t member = (size_t)job->members - 1; member-- > 0;) {
        cvec *own = data + member * apart;
        for (size_t i = 0; i < length; i++)
            own[i] = vadd_scaled(own[i], job->coupling * pivots[member * gains_apart + i], own[apart + i]);
        finish_strip(first, own + apart);
    }
    finish_strip(first, data);
}

/* Multiplies the members' values at MIXED_BINS bins by the matrix. They lie `apart`, and `held` has room for
 * them. */
INLINE void mix_bins(const matrix_job *job, const vec *gains, cvec *values, size_t apart, cvec *held,
                     bool is_complex)
{
    size_t part = job->gains_apart / LANES, step = is_complex ? 2 * part : part;
    for (size_t j = 0; j < (size_t)job->inputs; j++)
        memcpy(held + j * MIXED_BINS, values + j * apart, MIXED_BINS * sizeof *held);
    for (int i = 0; i < job->outputs; i++) {
        cvec sums[MIXED_BINS] = {0};
        int stored = job->form == MATRIX_HERMITIAN ? i + 1 : job->form == MATRIX_ROW ? job->inputs : 0;
        for (int j = 0; j < job->inputs; j++) {
            const vec *entry =
                gains + (size_t)(j < stored ? hermitian_entry(i, j) : hermitian_entry(j, i)) * step;
            const cvec *in = held + (size_t)j * MIXED_BINS;
            vec sign = splat(j < stored ? 1 : -1);
            __builtin_prefetch(entry + MIXED_BINS);
#pragma GCC unroll 4
            for (size_t bin = 0; bin < MIXED_BINS; bin++)
                sums[bin] = is_complex
                                ? vadd(sums[bin], vmul(in[bin], (cvec){entry[bin], sign * entry[part + bin]}))
                                : vadd_scaled(sums[bin], entry[bin], in[bin]);
        }
        memcpy(values + (size_t)i * apart, sums, sizeof sums);
    }
}

void LEVELLED(matrix_strip)(const matrix_job *job, int strip, float *spare)
{
    const filter_job *first = &job->first;
    size_t length = (size_t)first->along_y->length, ny = (size_t)first->layout->ny,
           padding = (size_t)first->padding;
    size_t apart = job->strips_apart / (2 * (size_t)LANES), odd_apart = first->strip_pitch;
    cvec *even = strip_at(first, strip), *held = (cvec *)spare,
         *odd = held + (size_t)MAX(job->inputs, job->outputs) * MIXED_BINS;
    const vec *gains = (const vec *)first->gains + (size_t)strip * padding * length;
    for (size_t j = 0; j < (size_t)job->inputs; j++) {
        memset(even + j * apart + ny, 0, (length - ny) * sizeof *even);
        if (padding == 2)
            LEVELLED(lanes_forward)(first->along_y, even + j * apart, odd + j * odd_apart);
        LEVELLED(lanes_forward)(first->along_y, even + j * apart, NULL);
    }
    for (size_t bin = 0; bin < padding * length; bin += MIXED_BINS) {
        cvec *values = bin < length ? even + bin : odd + (bin - length);
        if (job->is_complex)
            mix_bins(job, gains + bin, values, bin < length ? apart : odd_apart, held, true);
        else
            mix_bins(job, gains + bin, values, bin < length ? apart : odd_apart, held, false);
    }
    for (size_t i = 0; i < (size_t)job->outputs; i++) {
        LEVELLED(lanes_backward)(first->along_y, even + i * apart, NULL);
        if (padding == 2)
            LEVELLED(lanes_backward)(first->along_y, even + i * apart, odd + i * odd_apart);
        clear_tail(even + i * apart, first->layout->ny);
    }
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
    if (job->map)
        store_mapped_rows(job, y, even);
    else
        store_rows(job, y, even);
}
