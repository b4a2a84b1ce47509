#include "recon/calibrate/focus.h"

#include <string.h>

#include "backend/buffers.h"
#include "recon/calibrate/cheapest_paths.h"
#include "recon/calibrate/field_estimate.h"
#include "recon/fitted.h"

/* Roughness is added up in square cells, which are the nodes of a map. A patch has a rim for the blur to come
 * from. */
enum { CELL = 8, PATCH = 48, RIM = 1, PATCH_CELLS = PATCH / CELL, INNER_CELLS = PATCH_CELLS - 2 * RIM };
enum { MOST_PATCHES = 48, ON_OBJECT = 25 }; /* the latter is a brightness */

/* The candidates are a quarter of a cycle over the readout apart. */
enum { STEPS_IN_A_CYCLE = 4 };

/* This undoes blurs within a rectangle of one plane. Spectra lie as [kx][ky]. */
typedef struct {
    const blurred_view *image;
    size_t nx, ny, pitch;        /* multiples of CELL, and the distance between lines */
    const fft_line *lines[2][2]; /* along x and y, forward and back */
    cfloat *spectrum, *work[2];
    uint16_t *points; /* of the time profile, for each bin */
    float *window;    /* the Gaussian and the FFT's norm, for each point along x and then y */
} lens;

static void lens_free(lens *l)
{
    free(l->spectrum);
    free(l->points);
    free(l->window);
}

/* `smoothing` is the width of a Gaussian on the image, in pixels. */
static volute_status lens_create(lens *l, const blurred_view *image, size_t nx, size_t ny, double smoothing)
{
    const int size[] = {(int)nx, (int)ny, 1};
    *l = (lens){.image = image, .nx = nx, .ny = ny, .pitch = fft_pitch(MAX(nx, ny))};
    size_t room = l->pitch * (MAX(nx, ny) + 1);
    TRY(ALLOCATE(l->spectrum, 3 * room));
    TRY(ALLOCATE(l->points, nx * ny));
    TRY(ALLOCATE(l->window, nx + ny));
    for (size_t axis = 0; axis < 2; axis++) {
        l->work[axis] = l->spectrum + (axis + 1) * room;
        TRY(fft_line_get(&l->lines[axis][0], (size_t)size[axis], FFT_FORWARD));
        TRY(fft_line_get(&l->lines[axis][1], (size_t)size[axis], FFT_BACKWARD));
        for (int i = 0; i < size[axis]; i++) {
            double phase = 2 * M_PI * smoothing * MIN(i, size[axis] - i) / size[axis];
            l->window[axis * nx + (size_t)i] = (float)(exp(-phase * phase / 2) / size[axis]);
        }
    }
    for (size_t i = 0; i < nx * ny; i++)
        l->points[i] =
            (uint16_t)(time_profile_place(image->profile, (int[]){(int)(i / ny), (int)(i % ny), 0}, size) +
                       0.5F);
    return VOLUTE_OK;
}

/* Takes `count` lines in work[0] through an FFT, and leaves the result transposed in work[0]. */
static void transform_and_turn(const lens *l, const fft_line *line, size_t count, size_t length)
{
    for (size_t i = 0; i < count; i++)
        fft_line_run(line, l->work[0] + i * l->pitch, l->work[1] + i * l->pitch);
    for (size_t first = 0; first < count; first += CELL)
        for (size_t j = 0; j < length; j++)
            for (size_t i = first; i < first + CELL; i++)
                l->work[0][j * l->pitch + i] = l->work[1][i * l->pitch + j];
}

/* Takes the rectangle that begins at that pixel. The image repeats beyond its border. */
static void lens_load(const lens *l, const size_t first[3])
{
    const size_t *size = l->image->size;
    for (size_t y = 0; y < l->ny; y++) {
        const cfloat *row = l->image->values + (first[2] * size[1] + (first[1] + y) % size[1]) * size[0];
        for (size_t x = 0, at = first[0]; x < l->nx; x++, at = at + 1 < size[0] ? at + 1 : 0)
            l->work[0][y * l->pitch + x] = cscale(row[at], l->image->gain);
    }
    transform_and_turn(l, l->lines[0][0], l->ny, l->nx);
    for (size_t x = 0; x < l->nx; x++) {
        cfloat *line = l->spectrum + x * l->pitch;
        fft_line_run(l->lines[1][0], l->work[0] + x * l->pitch, line);
        for (size_t y = 0; y < l->ny; y++)
            line[y] = cscale(line[y], l->window[x] * l->window[l->nx + y]);
    }
}

/* This is the natural logarithm plus a constant, to within 0.004, in a form that vectorises. */
static inline float rough_log(float value)
{
    int32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    float part = (float)(bits & 0x7fffff) * 0x1p-23F;
    return (float)M_LN2 * ((float)((bits >> 23) - 127) + part + 0.344F * part * (1 - part));
}

/* Writes the mean roughness of each cell, once the blur of that frequency is undone. It skips `rim` cells on
 * each side, and leaves those as they were. */
static void lens_measure(const lens *l, double frequency, size_t rim, float *cells)
{
    const time_profile *t = l->image->profile;
    double turns[PROFILE_POINTS];
    cfloat factors[PROFILE_POINTS];
    float least = (float)ROUGHNESS_FLOOR;
    for (int i = 0; i < PROFILE_POINTS; i++)
        turns[i] = frequency * (t->times[i] - t->times[0]);
    phasors(turns, PROFILE_POINTS, factors);
    for (size_t x = 0; x < l->nx; x++)
        for (size_t y = 0; y < l->ny; y++)
            l->work[0][x * l->pitch + y] =
                cmul(l->spectrum[x * l->pitch + y], factors[l->points[x * l->ny + y]]);
    transform_and_turn(l, l->lines[1][1], l->nx, l->ny);
    for (size_t y = rim * CELL; y < MIN(l->ny - rim * CELL + 1, l->ny); y++) {
        fft_line_run(l->lines[0][1], l->work[0] + y * l->pitch, l->work[1] + y * l->pitch);
        l->work[1][y * l->pitch + l->nx] = l->work[1][y * l->pitch];
    }
    memcpy(l->work[1] + l->ny * l->pitch, l->work[1], l->nx * sizeof(cfloat));
    for (size_t row = rim; row < l->ny / CELL - rim; row++) {
        float *sums = &l->work[0]->re;
        memset(sums, 0, l->nx * sizeof *sums);
        for (const cfloat *at = l->work[1] + row * CELL * l->pitch;
             at < l->work[1] + (row + 1) * CELL * l->pitch; at += l->pitch) {
            const cfloat *below = at + l->pitch;
#pragma omp simd
            for (size_t x = rim * CELL; x < l->nx - rim * CELL; x++) {
                float a = at[x + 1].re - at[x].re, b = at[x + 1].im - at[x].im, c = below[x].re - at[x].re,
                      d = below[x].im - at[x].im;
                sums[x] += rough_log((a * a + b * b + least) * (c * c + d * d + least));
            }
        }
        for (size_t column = rim; column < l->nx / CELL - rim; column++) {
            float sum = 0;
            for (size_t x = column * CELL; x < (column + 1) * CELL; x++)
                sum += sums[x];
            cells[row * (l->nx / CELL) + column] = sum / (CELL * CELL);
        }
    }
}

/* A periodic pattern comes into focus at false frequencies too. This returns a node's choice, or the median
 * of those around it if that is far from it. */
static float without_outlier(const float *chosen, size_t columns, size_t rows, size_t node)
{
    enum { REACH = 2 };
    float near[(2 * REACH + 1) * (2 * REACH + 1)];
    size_t count = 0, column = node % columns, row = node / columns;
    for (size_t y = MAX(row, REACH) - REACH; y < MIN(row + REACH + 1, rows); y++)
        for (size_t x = MAX(column, REACH) - REACH; x < MIN(column + REACH + 1, columns); x++)
            near[count++] = chosen[y * columns + x];
    float median = percentile(near, count, 0.5);
    return fabsf(chosen[node] - median) > FOCUS_OUTLIER * STEPS_IN_A_CYCLE ? median : chosen[node];
}

/* Returns the share of a node's cell that is bright enough to be of the object. */
static float share_on_object(const blurred_view *image, size_t column, size_t row, size_t z)
{
    const size_t *size = image->size;
    double least = pow(ON_OBJECT / image->gain, 2);
    int bright = 0;
    for (size_t y = row * CELL; y < MIN((row + 1) * CELL, size[1]); y++)
        for (size_t x = column * CELL; x < MIN((column + 1) * CELL, size[0]); x++)
            bright += cpower(image->values[(z * size[1] + y) * size[0] + x]) > least;
    return (float)bright / (CELL * CELL);
}

/* Adds to gain[0] the fall in roughness over the object's nodes, and to gain[1] their number. */
static volute_status find_in_plane(const lens *l, size_t z, float *frequencies, double gain[2])
{
    const size_t *size = l->image->size, columns = l->nx / CELL, rows = l->ny / CELL, nodes = columns * rows;
    double step = 1 / (STEPS_IN_A_CYCLE * l->image->profile->duration);
    SCOPED float *costs = NULL;
    SCOPED cfloat *coarse = NULL;
    TRY(ALLOCATE(costs, (2 * CANDIDATES + 1) * nodes));
    TRY(ALLOCATE(coarse, nodes));
    float *totals = costs + CANDIDATES * nodes, *cells = totals + CANDIDATES * nodes;
    lens_load(l, (size_t[]){0, 0, z});
    for (int i = 0, from_middle = -(CANDIDATES / 2); i < CANDIDATES; i++, from_middle++) {
        float pull = (float)(FOCUS_PULL * abs(from_middle) / STEPS_IN_A_CYCLE);
        lens_measure(l, from_middle * step, 0, cells);
        for (size_t node = 0; node < nodes; node++)
            costs[node * CANDIDATES + (size_t)i] = cells[node] + pull;
    }
    for (int pass = 0; pass < 2; pass++)
        smooth_nodes(costs, columns, rows, CANDIDATES, (float)FOCUS_COST_SHARING, totals);
    choose_candidates(costs, totals, columns, rows, FOCUS_JUMP, cells);

    /* Air has no focus, and takes the frequency of the object nearby. */
    for (size_t node = 0; node < nodes; node++) {
        const float *middle = costs + node * CANDIDATES + CANDIDATES / 2;
        float share = share_on_object(l->image, node % columns, node / columns, z),
              chosen = without_outlier(cells, columns, rows, node);
        gain[0] += share * (*middle - middle[lrintf(chosen)]);
        gain[1] += share;
        share = fminf(4 * share, 1);
        coarse[node] = (cfloat){share * (float)(chosen * step), share};
    }
    TRY(smooth_by_strength(coarse, (size_t[]){columns, rows, 1}, FOCUS_MAP_SMOOTHING));
    for (size_t node = 0; node < nodes; node++)
        coarse[node] = (cfloat){coarse[node].im > 0 ? coarse[node].re / coarse[node].im : 0, 0};
    coarse_images from = {coarse, (int)columns, (int)rows, 1, 1, CELL, 1, {0}, false};
    for (size_t axis = 0; axis < 2; axis++) {
        size_t middle_pixel = size[axis] / 2, middle_node = (axis ? rows : columns) / 2;
        from.offset[axis] = (double)middle_pixel / CELL - 0.5 - (double)middle_node;
    }
    TRY(enlarge_plane(&from, plane_shape((int)size[0], (int)size[1]), 0, 1, l->work[0]));
    for (size_t i = 0; i < size[0] * size[1]; i++)
        frequencies[z * size[0] * size[1] + i] = l->work[0][i].re;
    return VOLUTE_OK;
}

static volute_status find_in_planes(const blurred_view *image, size_t first, size_t step, float *frequencies,
                                    double *gains)
{
    SCOPED_BY(lens_free) lens l = {0};
    TRY(lens_create(&l, image, (size_t)fft_fast_size((int)image->size[0]),
                    (size_t)fft_fast_size((int)image->size[1]), FOCUS_SMOOTHING));
    for (size_t z = first; z < image->size[2]; z += step)
        TRY(find_in_plane(&l, z, frequencies, gains + 2 * z));
    return VOLUTE_OK;
}

volute_status focus_find_field(const blurred_view *image, int threads, float *frequencies, double *fall)
{
    size_t shares = MIN((size_t)threads, image->size[2]);
    failure failed = {0};
    double sum = 0, nodes = 0;
    SCOPED double *gains = NULL;
    TRY(ALLOCATE(gains, 2 * image->size[2]));
#pragma omp parallel for num_threads((int)shares)
    for (size_t share = 0; share < shares; share++) {
        volute_status status = find_in_planes(image, share, shares, frequencies, gains);
#pragma omp critical
        failure_keep(&failed, status);
    }
    for (size_t z = 0; z < image->size[2]; z++) {
        sum += gains[2 * z];
        nodes += gains[2 * z + 1];
    }
    *fall = sum / fmax(nodes, 1);
    return failure_raise(&failed);
}

typedef struct {
    size_t first[3];
    float contrast; /* between the brightest and the darkest of its cells' middles, or 0 off the object */
} patch;

static float contrast_at(const blurred_view *image, const size_t first[3])
{
    float low = INFINITY, high = 0;
    int bright = 0;
    for (size_t i = 0; i < (size_t)INNER_CELLS * INNER_CELLS; i++) {
        size_t x = (first[0] + (RIM + i % INNER_CELLS) * CELL + CELL / 2) % image->size[0],
               y = (first[1] + (RIM + i / INNER_CELLS) * CELL + CELL / 2) % image->size[1];
        float value =
            (float)(image->gain *
                    cmagnitude(image->values[(first[2] * image->size[1] + y) * image->size[0] + x]));
        bright += value > ON_OBJECT;
        low = MIN(low, value);
        high = MAX(high, value);
    }
    return 3 * bright > INNER_CELLS * INNER_CELLS ? high - low : 0;
}

static int by_falling_contrast(const void *a, const void *b)
{
    float left = ((const patch *)a)->contrast, right = ((const patch *)b)->contrast;
    return (left < right) - (left > right);
}

/* Blur shows best at strong edges. This spreads patches evenly over the object, sorts them by their contrast,
 * and returns how many there are. */
static size_t find_patches(const blurred_view *image, patch found[MOST_PATCHES])
{
    static const double steps[] = {0.7548776662, 0.5698402910, GOLDEN};
    size_t count = 0;
    for (int tried = 1; tried < 8 * MOST_PATCHES && count < MOST_PATCHES; tried++) {
        for (int axis = 0; axis < 3; axis++) {
            /* A patch's rim may hang over the border. */
            size_t side = image->size[axis], rim = axis < 2 ? RIM * CELL : 0,
                   inner = axis < 2 ? INNER_CELLS * CELL : 1;
            found[count].first[axis] =
                ((size_t)(fmod(0.5 + tried * steps[axis], 1) * (double)(side - inner + 1)) + side - rim) %
                side;
        }
        found[count].contrast = contrast_at(image, found[count].first);
        count += found[count].contrast > 0;
    }
    qsort(found, count, sizeof *found, by_falling_contrast);
    return count;
}

/* Returns the mean roughness of the patch that the lens holds, within a rim of that many cells. */
static double measure_patch(const lens *l, double frequency, size_t rim)
{
    float cells[PATCH_CELLS * PATCH_CELLS] = {0};
    double sum = 0, side = (double)(PATCH_CELLS - 2 * rim);
    lens_measure(l, frequency, rim, cells);
    for (size_t i = 0; i < COUNT_OF(cells); i++)
        sum += cells[i];
    return sum / (side * side);
}

volute_status focus_measure_blur(const blurred_view *image, size_t patches, double *fall)
{
    static const double cycles[] = {-0.5, 0.5, -1, 1, -2, 2};
    SCOPED_BY(lens_free) lens l = {0};
    patch found[MOST_PATCHES];
    size_t available = find_patches(image, found), used = MIN(patches, available);
    *fall = 0;
    TRY(lens_create(&l, image, PATCH, PATCH, PATCH_SMOOTHING));
    for (const patch *p = found; p < found + used; p++) {
        lens_load(&l, p->first);
        double as_it_is = measure_patch(&l, 0, RIM), least = as_it_is;
        for (size_t i = 0; i < COUNT_OF(cycles); i++)
            least = fmin(least, measure_patch(&l, cycles[i] / image->profile->duration, RIM));
        *fall += (as_it_is - least) / (double)used;
    }
    return VOLUTE_OK;
}

static double frequency_in(const problem *p, const patch *at)
{
    size_t i = 0;
    for (int axis = 2; axis >= 0; axis--)
        i = i * p->field.grid.size[axis] +
            grid_nearest(&p->field.grid, &p->grid, axis,
                         (double)((at->first[axis] + (axis < 2 ? PATCH / 2 : 0)) % p->grid.size[axis]));
    return p->field.hertz.reals[i];
}

volute_status focus_try_multiples(const blurred_view *image, size_t patches, const cfloat *blurred,
                                  const problem *of, const double *multiples, size_t count, double *falls)
{
    SCOPED_BY(lens_free) lens l = {0};
    blurred_view either = *image;
    patch found[MOST_PATCHES];
    size_t available = find_patches(image, found), used = MIN(patches, available);
    memset(falls, 0, count * sizeof *falls);
    TRY(lens_create(&l, &either, PATCH, PATCH, PATCH_SMOOTHING));
    for (const patch *p = found; p < found + used; p++) {
        either.values = image->values;
        lens_load(&l, p->first);
        double as_it_is = measure_patch(&l, 0, RIM + 1);
        either.values = blurred;
        lens_load(&l, p->first);
        for (size_t i = 0; i < count; i++)
            falls[i] +=
                (as_it_is - measure_patch(&l, multiples[i] * frequency_in(of, p), RIM + 1)) / (double)used;
    }
    return VOLUTE_OK;
}
