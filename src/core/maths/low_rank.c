#include "core/maths/low_rank.h"

#include "core/contention.h"

#include <string.h>

/* The matrix is sampled at up to MOST_POINTS rows and columns, of which there are CELLS_PER_TURN for each
 * turn of phase, and up to EXTRA_CELLS more. */
enum {
    MOST_POINTS = 640,
    CELLS_PER_TURN = 8,
    EXTRA_CELLS = 28,
    SLOTS = 4096,
    MOST_VISITS = 1 << 15,
    PIECE = 256
};

/* The cross approximation is this many times as accurate as the split has to be. */
#define SAFETY 6.0

#define ROUGH_ACCURACY 0.01
#define MOST_ROUGH_TURNS 16

typedef struct {
    double low[MAX_RATES], span[MAX_RATES];
    double at[MOST_POINTS + 2 * MAX_RATES][MAX_RATES];
    size_t count, extremes;
} point_set;

static void add_point(point_set *set, const rate_table *table, size_t i)
{
    for (int p = 0; p < MAX_RATES; p++)
        set->at[set->count][p] = table->of[p] ? table->of[p][i] : 0;
    set->count++;
}

static void add_extremes(point_set *set, const rate_table *table)
{
    for (int p = 0; p < MAX_RATES; p++) {
        const double *values = table->of[p];
        size_t low = 0, high = 0;
        if (!values)
            continue;
        for (size_t i = 0; i < table->count; i++) {
            low = values[i] < values[low] ? i : low;
            high = values[i] > values[high] ? i : high;
        }
        set->low[p] = values[low];
        set->span[p] = values[high] - values[low];
        add_point(set, table, low);
        add_point(set, table, high);
    }
    set->extremes = set->count;
}

/* Adds one point from each cell that has any. Returns false if those are too many. */
static bool cover(point_set *set, const rate_table *table, const double turns[MAX_RATES], double fineness,
                  size_t most)
{
    uint64_t seen[SLOTS] = {0};
    double cells[MAX_RATES];
    for (int p = 0; p < MAX_RATES; p++)
        cells[p] =
            turns[p] > 0
                ? fineness * (CELLS_PER_TURN * turns[p] + fmin(4 + 50 * turns[p], EXTRA_CELLS)) / set->span[p]
                : 0;
    set->count = set->extremes;
    for (size_t i = 0; i < table->count; i += table->count / MOST_VISITS | 1) {
        uint64_t key = 1;
        for (int p = 0; p < MAX_RATES; p++)
            key =
                cells[p] > 0 ? key * 1021 + (uint64_t)(int)((table->of[p][i] - set->low[p]) * cells[p]) : key;
        size_t slot = key * UINT64_C(0x9e3779b97f4a7c15) >> 52;
        while (seen[slot] && seen[slot] != key)
            slot = (slot + 1) % SLOTS;
        if (seen[slot])
            continue;
        if (set->count >= most)
            return false;
        seen[slot] = key;
        add_point(set, table, i);
    }
    return true;
}

/* The matrix is left[rows][rank] right[rank][columns] plus `rest`. Both are stored with the rank first. After
 * its own values, each of their lines says how it is mixed from the factors with the other side's pivots. */
typedef struct {
    point_set sides[2];
    zdouble *rest, *lines[2];
    size_t rank, width[2];
} cross;

static void cross_free(cross **x)
{
    if (*x) {
        free((*x)->rest);
        free((*x)->lines[0]);
        free((*x)->lines[1]);
    }
    free(*x);
}

static double size_of(zdouble z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Adds sign times the product of both sides' line r to the rest, and returns where that is then largest. */
static size_t add_to_rest(cross *x, size_t r, double sign)
{
    size_t largest = 0, columns = x->sides[1].count;
    const zdouble *left = x->lines[0] + r * x->width[0], *right = x->lines[1] + r * x->width[1];
    for (size_t l = 0, at = 0; l < x->sides[0].count; l++) {
        for (size_t i = 0; i < columns; i++, at++) {
            x->rest[at] += sign * left[l] * right[i];
            largest = size_of(x->rest[at]) > size_of(x->rest[largest]) ? at : largest;
        }
    }
    return largest;
}

/* This is Gaussian elimination with full pivoting, which stops once the rest is small. */
static void eliminate(cross *x, low_rank *split, double accuracy)
{
    size_t rows = x->sides[0].count, columns = x->sides[1].count;
    for (size_t at = 0; x->rank < MAX_PIVOTS && cabs(x->rest[at]) > accuracy;
         at = add_to_rest(x, x->rank++, -1)) {
        size_t r = x->rank, row = at / columns, column = at % columns;
        zdouble *left = x->lines[0] + r * x->width[0], *right = x->lines[1] + r * x->width[1],
                pivot = x->rest[at];
        memcpy(split->partners[OF_SAMPLES][r], x->sides[1].at[column], sizeof *x->sides->at);
        memcpy(split->partners[OF_PIXELS][r], x->sides[0].at[row], sizeof *x->sides->at);
        for (size_t l = 0; l < rows; l++)
            left[l] = x->rest[l * columns + column];
        for (size_t i = 0; i < columns; i++)
            right[i] = x->rest[row * columns + i] / pivot;
        left[rows + r] = exp(x->sides[0].low[0] * x->sides[1].at[column][0]);
        right[columns + r] = 1 / pivot;
        for (size_t s = 0; s < r; s++) {
            const zdouble *earlier_left = x->lines[0] + s * x->width[0],
                          *earlier_right = x->lines[1] + s * x->width[1];
            for (size_t q = 0; q <= s; q++) {
                left[rows + q] -= earlier_left[rows + q] * earlier_right[column];
                right[columns + q] -= earlier_right[columns + q] * earlier_left[row] / pivot;
            }
        }
    }
}

/* Mixes one side's lines into orthogonal ones, the strongest first, and the other side's so that the product
 * stays. With `normalises`, the first side's lines get a mean power of 1. */
static volute_status orthogonalise(cross *x, int side, bool normalises)
{
    size_t n = x->rank, count = x->sides[side].count;
    SCOPED zdouble *vectors = NULL;
    SCOPED zdouble *mixed = NULL;
    double values[MAX_PIVOTS];
    TRY(ALLOCATE(vectors, n * n));
    TRY(ALLOCATE(mixed, n * MAX(x->width[0], x->width[1])));
    for (size_t i = 0; i < n * n; i++)
        for (size_t l = 0; l < count; l++)
            vectors[i] +=
                x->lines[side][i / n * x->width[side] + l] * conj(x->lines[side][i % n * x->width[side] + l]);
    TRY(hermitian_eigen(vectors, n, values));
    for (int turn = 0; turn < 2; turn++, side = !side) {
        for (size_t i = 0; i < n * n; i++)
            vectors[i] = conj(vectors[i]);
        TRY(matrix_product(vectors, x->lines[side], AS_IT_IS, n, n, x->width[side], mixed));
        for (size_t r = 0; r < n; r++) {
            double factor = normalises ? pow(values[r] / (double)count, turn ? 0.5 : -0.5) : 1;
            for (size_t at = r * x->width[side]; at < (r + 1) * x->width[side]; at++)
                x->lines[side][at] = factor * mixed[at];
        }
    }
    return VOLUTE_OK;
}

static volute_status sample_matrix(cross *x)
{
    TRY(ALLOCATE(x->rest, x->sides[0].count * x->sides[1].count));
    for (size_t at = 0; at < x->sides[0].count * x->sides[1].count; at++) {
        const double *c = x->sides[0].at[at / x->sides[1].count], *m = x->sides[1].at[at % x->sides[1].count];
        double turns = 0;
        for (int p = 1; p < MAX_RATES; p++)
            turns += c[p] * m[p];
        x->rest[at] = cexp(-(c[0] - x->sides[0].low[0]) * m[0] - 2 * M_PI * I * turns);
    }
    for (int side = 0; side < 2; side++) {
        x->width[side] = x->sides[side].count + MAX_PIVOTS;
        TRY(ALLOCATE(x->lines[side], MAX_PIVOTS * x->width[side]));
    }
    return VOLUTE_OK;
}

static volute_status too_many_terms(const double turns[MAX_RATES])
{
    double concomitant = 0;
    for (int p = 2; p < MAX_RATES; p++)
        concomitant += turns[p];
    if (concomitant > turns[1])
        return fail(VOLUTE_ERROR_LIMIT,
                    "over one readout, the terms of --concomitant span %.3g turns of phase, which takes more "
                    "than %d segments; check --tesla, --fov and --dwell-us, or raise --field-accuracy",
                    concomitant, VOLUTE_MAX_SEGMENTS);
    return fail(VOLUTE_ERROR_LIMIT,
                "over one readout, the field map spans %.3g turns of phase and R2* spans %.3g time "
                "constants, which takes more "
                "than %d segments; check that they are in Hz and 1/s, and check --dwell-us",
                turns[1], 2 * M_PI * turns[0], VOLUTE_MAX_SEGMENTS);
}

volute_status low_rank_find(low_rank *split, const rate_table *samples, const rate_table *pixels,
                            double accuracy)
{
    SCOPED_BY(cross_free) cross *x = NULL;
    double turns[MAX_RATES], all_turns = 0;
    TRY(ALLOCATE(x, 1));
    add_extremes(&x->sides[0], samples);
    add_extremes(&x->sides[1], pixels);
    for (int p = 0; p < MAX_RATES; p++)
        all_turns += turns[p] = x->sides[0].span[p] * x->sides[1].span[p] / (p ? 1 : 2 * M_PI);
    if (all_turns > VOLUTE_MAX_SEGMENTS)
        return too_many_terms(turns);
    /* Further rates would always fill the matrix, and a rough split does not need that many points. */
    size_t most = samples->of[2] && accuracy >= ROUGH_ACCURACY && all_turns < MOST_ROUGH_TURNS
                      ? MOST_POINTS / 2
                      : MOST_POINTS;
    for (int side = 0; side < 2; side++)
        for (int attempt = 0;
             !cover(&x->sides[side], side ? pixels : samples, turns, pow(0.75, attempt), most);)
            attempt++;
    TRY(sample_matrix(x));
    eliminate(x, split, accuracy / SAFETY);
    TRY(orthogonalise(x, OF_PIXELS, true));
    TRY(orthogonalise(x, OF_SAMPLES, false));

    /* The weakest terms go back into the rest, for as long as that stays small. */
    split->pivots = split->terms = x->rank;
    split->error = cabs(x->rest[add_to_rest(x, 0, 0)]);
    for (double error;
         split->terms > 1 && (error = cabs(x->rest[add_to_rest(x, split->terms - 1, 1)])) <= accuracy;
         split->terms--)
        split->error = error;
    if (split->terms > VOLUTE_MAX_SEGMENTS || split->error > accuracy)
        return too_many_terms(turns);
    for (int side = 0; side < 2; side++)
        for (size_t j = 0; j < split->terms; j++)
            for (size_t r = 0; r < x->rank; r++)
                split->mixtures[side][j][r] =
                    narrow(x->lines[side][j * x->width[side] + x->sides[side].count + r]);
    return VOLUTE_OK;
}

/* Writes the factors between one partner and `count` entries of the table, from `first` on. */
static void factors_with(const double partner[MAX_RATES], const rate_table *at, size_t first, size_t count,
                         cfloat *out)
{
    double turns[PIECE] = {0};
    for (int p = 1; p < MAX_RATES; p++)
        for (size_t i = 0; at->of[p] && i < count; i++)
            turns[i] -= partner[p] * at->of[p][first + i];
    phasors(turns, count, out);
    for (size_t i = 0; at->of[0] && partner[0] != 0 && i < count; i++)
        out[i] = cscale(out[i], exp(-partner[0] * at->of[0][first + i]));
}

void low_rank_evaluate(const low_rank *split, int side, const rate_table *at, int threads, cfloat *out)
{
#pragma omp parallel for num_threads(usable_threads(threads)) if (at->count > 16 * (size_t)PIECE)
    for (size_t first = 0; first < at->count; first += PIECE) {
        size_t count = MIN(PIECE, at->count - first);
        for (size_t r = 0; r < split->pivots; r++) {
            cfloat factors[PIECE];
            factors_with(split->partners[side][r], at, first, count, factors);
            for (size_t j = 0; j < split->terms; j++) {
                cfloat *term = out + j * at->count + first, share = split->mixtures[side][j][r];
                if (!r)
                    memset(term, 0, count * sizeof *term);
#pragma omp simd
                for (size_t i = 0; i < count; i++)
                    term[i] = cadd(term[i], cmul(share, factors[i]));
            }
        }
    }
}
