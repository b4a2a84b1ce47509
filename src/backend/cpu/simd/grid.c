/* The NUFFT's FFT. The grid is twice the padded image's size, so its cells are the bins of a padded
 * transform, and only the pixels that the image keeps are computed. */
#include <string.h>

#include "backend/cpu/simd/lane_fft.h"
#include "backend/cpu/simd/transpose.h"

/* A vector of a grid's row holds this many cells. */
enum { CELLS = LANES / 2 };

/* Returns the strip of the even rows for the columns from x on. */
static cvec *strip_at(const grid_job *job, int x)
{
    return (cvec *)job->strips + 2 * (size_t)(x / LANES) * job->strip_pitch;
}

/* The odd cells begin `apart` after the even ones. */
INLINE size_t place_of(const lane_fft *plan, int cell, size_t apart)
{
    return (size_t)(cell & 1) * apart + (size_t)plan->place_of[cell >> 1];
}

static void padded_backward(const lane_fft *plan, cvec *even, size_t apart)
{
    LEVELLED(lanes_backward)(plan, even, NULL);
    LEVELLED(lanes_backward)(plan, even, even + apart);
}

/* Whatever follows the first `count` values is taken as zero. */
static void padded_forward(const lane_fft *plan, cvec *even, int count, size_t apart)
{
    memset(even + count, 0, (size_t)(plan->length - count) * sizeof *even);
    LEVELLED(lanes_forward)(plan, even, even + apart);
    LEVELLED(lanes_forward)(plan, even, NULL);
}

static vec *row_at(const grid_band *grid, int y)
{
    return (vec *)(grid->cells + (size_t)(y - grid->first) * grid->pitch);
}

void LEVELLED(grid_to_strips)(const grid_job *job, const grid_band *grid, int y, float *scratch)
{
    const lane_fft *plan = &job->along[0];
    size_t length = (size_t)plan->length;
    cvec *line = (cvec *)scratch, block[LANES];
    for (int x = 0; x < 2 * plan->length; x += CELLS) {
        transpose(row_at(grid, y) + x / CELLS, (ptrdiff_t)(grid->pitch / CELLS), &block->re, 1);
        for (int i = 0; i < CELLS; i++)
            cstore((float *)&line[place_of(plan, x + i, length)], LANES,
                   vmul_conjugate(block[i], everywhere(job->centring[0][x + i])));
    }
    padded_backward(plan, line, length);
    for (int x = 0; x < job->layout->nx; x += LANES) {
        transpose_block(line + x, block);
        for (int i = 0; i < LANES; i++)
            cstore((float *)&strip_at(job, x)[place_of(&job->along[1], y + i, job->strip_pitch)], LANES,
                   vmul_conjugate(block[i], everywhere(job->centring[1][y + i])));
    }
}

void LEVELLED(strips_to_image)(const grid_job *job, int x)
{
    const planar layout = *job->layout;
    cvec *strip = strip_at(job, x);
    padded_backward(&job->along[1], strip, job->strip_pitch);
    for (int y = 0; y < layout.ny; y++) {
        vec factor = load(job->correction[0] + x) * job->correction[1][y];
        cstore(job->image + (size_t)y * layout.row + x, layout.width,
               (cvec){factor * strip[y].re, factor * strip[y].im});
    }
}

void LEVELLED(image_to_strips)(const grid_job *job, int x)
{
    const planar layout = *job->layout;
    cvec *strip = strip_at(job, x);
    for (int y = 0; y < layout.ny; y++) {
        vec factor = load(job->correction[0] + x) * job->correction[1][y];
        cvec pixels = cload(job->image + (size_t)y * layout.row + x, layout.width);
        cstore((float *)&strip[y], LANES, (cvec){factor * pixels.re, factor * pixels.im});
    }
    padded_forward(&job->along[1], strip, layout.ny, job->strip_pitch);
}

void LEVELLED(strips_to_grid)(const grid_job *job, const grid_band *grid, int y, float *scratch)
{
    const lane_fft *plan = &job->along[0];
    size_t length = (size_t)plan->length;
    cvec *line = (cvec *)scratch, block[LANES];
    for (int x = 0; x < job->layout->nx; x += LANES) {
        for (int i = 0; i < LANES; i++)
            block[i] = vmul(strip_at(job, x)[place_of(&job->along[1], y + i, job->strip_pitch)],
                            everywhere(job->centring[1][y + i]));
        transpose_block(block, line + x);
    }
    padded_forward(plan, line, job->layout->nx, length);
    for (int x = 0; x < 2 * plan->length; x += CELLS) {
        for (int i = 0; i < CELLS; i++)
            block[i] = vmul(line[place_of(plan, x + i, length)], everywhere(job->centring[0][x + i]));
        transpose(&block->re, 1, row_at(grid, y) + x / CELLS, (ptrdiff_t)(grid->pitch / CELLS));
    }
}
