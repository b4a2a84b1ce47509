/* The CPU's inner loops. simd/ holds one source for them, which is compiled once for each vector level. */
#ifndef BACKEND_CPU_ROUTINES_H
#define BACKEND_CPU_ROUTINES_H

#include "backend/cpu/lane_fft.h"
#include "backend/nufft_layout.h"
#include "backend/radix_plan.h"

enum { WIDEST = 16, BAND = 16, GRID_BAND = 32 };

/* Real and imaginary parts lie apart, so that no pass shuffles. A row is WIDEST zeros, `width` real parts and
 * `width` imaginary parts. A layer has a multiple of WIDEST rows. Whatever lies beyond nx or ny stays zero,
 * and a load may overshoot a row by one. */
typedef struct {
    int nx, ny, width;
    size_t row, layer; /* floats from one to the next */
    /* `width` floats each: 1 where x < nx, and 1 where x + 1 < nx */
    const float *inside, *has_right;
} planar;

static inline float *row_of(const planar *layout, batch images, int layer, int y)
{
    return (float *)images.memory + (size_t)layer * layout->layer + (size_t)y * layout->row + WIDEST;
}

/* Rows [first, end) of one plane. A routine gets that plane as a batch of its own. Reductions are added to
 * `sums`. */
typedef struct {
    const planar *layout;
    int first, end;
    float *scratch; /* 7 (width + WIDEST) floats */
    double *sums;
} band;

/* Rows [first, end) of the NUFFT's grid, whose rows have room for TAP_LANES cells past their end. `cells`
 * begins with row `first`. */
typedef struct {
    cfloat *cells;
    size_t pitch;
    int rows, first, end;
} grid_band;

/* These points reach one plane. With `uz` they do so by their tap number `tap`, and interpolation adds to
 * their samples. */
typedef struct {
    const grid_point *points;
    const float *uz;
    int tap;
    size_t count;
} point_run;

/* A depth_pass on the CPU. The pointers are to each volume's first row, and `apart` floats lie between its
 * planes. */
typedef struct {
    const planar *layout;
    const radix_plan *plan;
    float *image, *spectrum;
    const float *map;
    size_t image_apart, spectrum_apart, map_apart;
    const cfloat *gains;
    int nz, origin;
    bool adds;
} depth_job;

/* So many pixels of a row go through the FFT along z together. */
enum { DEPTH_SEGMENT = 128 };

/* The convolution of one layer. Between its passes the data lie in strips: a strip has one bin along x in
 * each lane, and a complex vector for each y. Even bins fill the first `strips_each`, and odd bins the next.
 */
typedef struct {
    const planar *layout;
    const lane_fft *along_x, *along_y;
    int padding;
    const float *gains;
    float *strips;
    size_t strip_pitch; /* complex vectors */
    int strips_each;
    const float *in, *map; /* first rows; `map` may be NULL */
    float *out;
    bool add; /* only with a map */
} filter_job;

/* The FFT between the NUFFT's grid and one layer. Between its passes the data lie in strips: a strip has one
 * column of the image in each lane. The grid's even rows fill one, and its odd rows the next. */
typedef struct {
    const planar *layout;
    const lane_fft *along;   /* x and y */
    cfloat *const *centring; /* along x and y: each cell's phase, which moves the middle pixel to the first */
    float *const *correction; /* along x and y, for each pixel */
    float *strips;
    size_t strip_pitch; /* complex vectors */
    float *image;       /* its first row */
} grid_job;

/* These are a plane's neighbours along z or time. A plane owns its difference from the previous one. Where a
 * neighbour is missing, the plane stands in for it. */
typedef struct {
    batch previous, next;
    batch previous_d; /* NO_BATCH if that plane is fixed */
    bool has_previous;
    huber_term term;
    sum_id weights; /* where the Huber weights are added up */
} plane_links;

/* One strip of one layer in each of `members` members, for the solve along time. */
typedef struct {
    const filter_job *first;
    int members;
    size_t strips_apart, gains_apart; /* floats from one member to the next */
    float coupling;
} chain_job;

/* One layer in each member of a batch, under a kernel_matrix. `first` has the first member's strips, and the
 * first entry's gains. */
typedef struct {
    filter_job first;
    matrix_form form;
    bool is_complex;
    int inputs, outputs;
    size_t strips_apart, gains_apart; /* floats from one member to the next, and from one part of an entry */
} matrix_job;

/* It mixes this many bins at a time, so that each entry is read in whole cache lines. That divides any FFT's
 * length. */
enum { MIXED_BINS = 8 };

enum { EXACT_CHUNK = 128, EXACT_ROWS = 4 };

typedef struct {
    const char *name;
    int lanes;
    /* `scratch` has room for two rows, or one column, of complex vectors. A call takes `lanes` rows from y
     * on. */
    void (*rows_forward)(const filter_job *job, int y, float *scratch);
    void (*filter_strip)(const filter_job *job, int strip, float *scratch);
    void (*rows_backward)(const filter_job *job, int y, float *scratch);
    /* The first takes `lanes` rows for each parity of the bins, as job->layout lays them out. The second
     * writes the real parts of a strip's transform as gains, but none below `least`. */
    void (*lags_forward)(const filter_job *job, const float *const rows[2], int y, float *scratch);
    void (*strip_to_gains)(const filter_job *job, int strip, float least, float *gains, float *scratch);
    void (*combine)(float *out, float a, const float *x, float b, const float *y, size_t count);
    /* Takes a step of the elimination. `rest` carries it from one member to the next, and is NULL with no
     * coupling. */
    void (*reciprocal)(float *out, const float *a, const float *b, spectral_mix mix, float *rest,
                       bool is_last, size_t count);
    void (*chain_strip)(const chain_job *job, int strip);
    /* `spare` has room for a strip and one more complex vector for each member. */
    void (*matrix_strip)(const matrix_job *job, int strip, float *spare);
    double (*dot)(const float *a, const float *b, size_t count);
    /* Does what modulate() does, for one row. */
    void (*multiply)(float *out, const float *factor, const float *in, int width, unsigned flags);
    void (*new_direction)(const band *rows, const iterate *x, float beta);
    void (*balance)(const band *rows, const iterate *x, huber_terms p, float offset);
    void (*gradient)(const band *rows, const iterate *x, huber_terms p);
    void (*line)(const band *rows, const iterate *x, huber_terms p, float t);
    /* These add one term along z or time to what the two above have left. */
    void (*link_gradient)(const band *rows, const iterate *x, const plane_links *links);
    void (*link_line)(const band *rows, const iterate *x, const plane_links *links, float t);
    /* These take row y. `scratch` has room for DEPTH_SEGMENT + WIDEST lines that are one longer than the FFT.
     */
    void (*depth_forward)(const depth_job *job, int y, float *scratch);
    void (*depth_backward)(const depth_job *job, int y, float *scratch);
    /* These take `lanes` rows of the grid from y on, or as many columns of the image from x on. `scratch` has
     * room for two rows of complex vectors. */
    void (*grid_to_strips)(const grid_job *job, const grid_band *grid, int y, float *scratch);
    void (*strips_to_image)(const grid_job *job, int x);
    void (*image_to_strips)(const grid_job *job, int x);
    void (*strips_to_grid)(const grid_job *job, const grid_band *grid, int y, float *scratch);
    void (*spread)(const grid_band *grid, point_run run, const cfloat *samples);
    void (*interpolate)(const grid_band *grid, point_run run, cfloat *samples);
    /* out[j][x] += sum over l of along_y[l][j] along_x[l][x], for j below `rows` <= EXACT_ROWS. `out` and
     * `along_x` have planar rows, and `along_y` has `pitch` values for each l. */
    void (*outer_products)(const planar *layout, float *out, int rows, const float *along_x,
                           const cfloat *along_y, size_t pitch, size_t count);
} routines;

extern const routines routines_portable, routines_avx2, routines_avx512;

#endif
