#include "scan/quantities/cone_tree.h"

#include "core/memory.h"

/* Without this margin, a search would visit every copy of a vector that occurs many times. */
#define ROUNDING 1e-13

/* This many of a cluster's vectors are tried as the ends of its longest extent. */
enum { END_CANDIDATES = 32 };

typedef struct {
    size_t index;
    double inverse_length, key;
} member;

typedef struct {
    const cfloat *vectors;
    size_t dimensions;
} vector_list;

static const cfloat *vector_of(const vector_list *list, const member *m)
{
    return list->vectors + m->index * list->dimensions;
}

/* Returns the sum of conj(a) b for the two unit vectors. */
static zdouble inner(const vector_list *list, const member *a, const member *b)
{
    const cfloat *u = vector_of(list, a), *v = vector_of(list, b);
    double re = 0, im = 0, scale = a->inverse_length * b->inverse_length;
    for (size_t j = 0; j < list->dimensions; j++) {
        re += (double)u[j].re * v[j].re + (double)u[j].im * v[j].im;
        im += (double)u[j].re * v[j].im - (double)u[j].im * v[j].re;
    }
    return scale * re + I * (scale * im);
}

static double power(zdouble z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static member farthest(const vector_list *list, const member *members, size_t count, member from)
{
    member found = from;
    double least = INFINITY;
    for (size_t i = 0, tried = MIN(count, END_CANDIDATES); i < tried; i++) {
        const member *m = &members[tried == count ? i : (size_t)(golden_share(i) * (double)count)];
        double likeness = power(inner(list, &from, m));
        if (likeness < least) {
            least = likeness;
            found = *m;
        }
    }
    return found;
}

/* Moves the members with the `split` smallest keys to the front. */
static void partition(member *members, ptrdiff_t count, ptrdiff_t split)
{
    for (ptrdiff_t low = 0, high = count - 1, round = 1; low < high; round++) {
        double pivot = members[low + (ptrdiff_t)(golden_share((size_t)round) * (double)(high - low))].key;
        ptrdiff_t up = low, down = high;
        while (up <= down) {
            while (members[up].key < pivot)
                up++;
            while (members[down].key > pivot)
                down--;
            if (up > down)
                break;
            member held = members[up];
            members[up++] = members[down];
            members[down--] = held;
        }
        low = down < split ? up : low;
        high = split < up ? down : high;
    }
}

/* Halves each run across its longest extent, from the longest runs to the shortest. Their lengths are powers
 * of two, so every cone holds one run. */
static void cluster(const vector_list *list, member *members, size_t count)
{
    size_t half = 1;
    while (2 * half < count)
        half *= 2;
    for (; half >= CONE_BRANCHES; half /= 2) {
        for (size_t first = 0; first + half < count; first += 2 * half) {
            member *run = members + first;
            size_t length = MIN(2 * half, count - first);
            member one = farthest(list, run, length, run[0]), other = farthest(list, run, length, one);
            for (member *m = run; m < run + length; m++)
                m->key = power(inner(list, &one, m)) - power(inner(list, &other, m));
            partition(run, (ptrdiff_t)length, (ptrdiff_t)half);
        }
    }
}

/* Returns the real part of an axis in one dimension. Any imaginary part is CONE_BRANCHES further on. */
static double *axis_part(const cone_tree *tree, size_t level, size_t place, size_t dimension)
{
    return tree->levels[level].axes +
           (place / CONE_BRANCHES * tree->dimensions + dimension) * tree->parts * CONE_BRANCHES +
           place % CONE_BRANCHES;
}

static void set_axis(cone_tree *tree, size_t level, size_t place, const zdouble *unit)
{
    for (size_t j = 0; j < tree->dimensions; j++) {
        double *part = axis_part(tree, level, place, j);
        part[0] = creal(unit[j]);
        if (tree->parts == 2)
            part[CONE_BRANCHES] = cimag(unit[j]);
    }
}

/* Writes the squared magnitude of the product of `unit` with each axis of a group. */
static void multiply_group(const cone_tree *tree, size_t level, size_t group, const zdouble *unit,
                           double powers[CONE_BRANCHES])
{
    double re[CONE_BRANCHES] = {0}, im[CONE_BRANCHES] = {0};
    const double *parts = axis_part(tree, level, group * CONE_BRANCHES, 0);
    for (size_t j = 0; j < tree->dimensions; j++, parts += tree->parts * CONE_BRANCHES) {
        double a = creal(unit[j]), b = cimag(unit[j]);
#pragma omp simd
        for (int i = 0; i < CONE_BRANCHES; i++) {
            re[i] += a * parts[i];
            im[i] += b * parts[i];
        }
        if (tree->parts == 1)
            continue;
#pragma omp simd
        for (int i = 0; i < CONE_BRANCHES; i++) {
            re[i] += b * parts[CONE_BRANCHES + i];
            im[i] -= a * parts[CONE_BRANCHES + i];
        }
    }
#pragma omp simd
    for (int i = 0; i < CONE_BRANCHES; i++)
        powers[i] = re[i] * re[i] + im[i] * im[i];
}

/* The axis is the mean of the members, each turned to the phase of the middle one. */
static void mean_direction(const vector_list *list, const member *members, size_t count, zdouble *axis)
{
    double length = 0;
    for (size_t j = 0; j < list->dimensions; j++)
        axis[j] = 0;
    for (const member *m = members; m < members + count; m++) {
        zdouble turn = inner(list, m, &members[count / 2]) * m->inverse_length;
        for (size_t j = 0; j < list->dimensions; j++)
            axis[j] += turn * widen(vector_of(list, m)[j]);
    }
    for (size_t j = 0; j < list->dimensions; j++)
        length += power(axis[j]);
    for (size_t j = 0; j < list->dimensions; j++)
        axis[j] /= sqrt(length);
}

/* Opens a cone wide enough for the vectors of level 0 from `first` to `end`. */
static void set_opening(cone_tree *tree, size_t level, size_t place, const zdouble *axis, size_t first,
                        size_t end)
{
    double least = 1, powers[CONE_BRANCHES];
    for (size_t i = first; i < end; i++) {
        if (i % CONE_BRANCHES == 0 || i == first)
            multiply_group(tree, 0, i / CONE_BRANCHES, axis, powers);
        least = MIN(least, powers[i % CONE_BRANCHES]);
    }
    tree->levels[level].cosine[place] = sqrt(least);
    tree->levels[level].sine[place] = sqrt(1 - least);
}

static volute_status add_level(cone_tree *tree, size_t count)
{
    cone_level *level = &tree->levels[tree->depth++];
    level->count = count;
    if (tree->depth > 1) {
        TRY(ALLOCATE(level->cosine, count));
        TRY(ALLOCATE(level->sine, count));
    }
    return ALLOCATE(level->axes, tree->parts * tree->dimensions * round_up(count, CONE_BRANCHES));
}

volute_status cone_tree_build(cone_tree *tree, const cfloat *vectors, size_t count, size_t dimensions)
{
    const vector_list list = {vectors, dimensions};
    SCOPED member *members = NULL;
    SCOPED zdouble *axis = NULL;
    size_t kept = 0;
    *tree = (cone_tree){.dimensions = dimensions, .parts = 1};
    for (size_t i = 0; i < count * dimensions; i++)
        tree->parts = vectors[i].im != 0 ? 2 : tree->parts;
    TRY(ALLOCATE(members, count));
    TRY(ALLOCATE(axis, dimensions));
    for (size_t i = 0; i < count; i++) {
        double length = sqrt(total_power(vectors + i * dimensions, dimensions));
        if (length > 0)
            members[kept++] = (member){.index = i, .inverse_length = 1 / length};
    }
    cluster(&list, members, kept);
    TRY(ALLOCATE(tree->order, kept));
    TRY(add_level(tree, kept));
    for (size_t i = 0; i < kept; i++) {
        tree->order[i] = members[i].index;
        mean_direction(&list, &members[i], 1, axis);
        set_axis(tree, 0, i, axis);
    }
    for (size_t held = CONE_BRANCHES; held < kept; held *= CONE_BRANCHES) {
        size_t level = tree->depth;
        TRY(add_level(tree, divide_up(kept, held)));
        for (size_t first = 0; first < kept; first += held) {
            size_t end = MIN(first + held, kept);
            mean_direction(&list, members + first, end - first, axis);
            set_axis(tree, level, first / held, axis);
            set_opening(tree, level, first / held, axis, first, end);
        }
    }
    return VOLUTE_OK;
}

void cone_tree_free(cone_tree *tree)
{
    for (size_t level = 0; level < tree->depth; level++) {
        free(tree->levels[level].axes);
        free(tree->levels[level].cosine);
        free(tree->levels[level].sine);
    }
    free(tree->order);
    *tree = (cone_tree){0};
}

/* The nearest axes go first, because a good match early on rules out more of the other cones. */
static void search_group(const cone_tree *tree, size_t level, size_t group, const zdouble *unit,
                         cone_match *best)
{
    const cone_level *cones = &tree->levels[level];
    size_t first = group * CONE_BRANCHES, count = MIN(CONE_BRANCHES, cones->count - first);
    double powers[CONE_BRANCHES];
    multiply_group(tree, level, group, unit, powers);
    if (level == 0) {
        for (size_t i = 0; i < count; i++)
            if (powers[i] > best->product * fabs(best->product))
                *best = (cone_match){first + i, sqrt(powers[i])};
        return;
    }
    double bounds[CONE_BRANCHES];
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        double cosine = cones->cosine[first + i], along = sqrt(powers[i]), across = sqrt(fabs(1 - powers[i]));
        bounds[i] = along >= cosine ? 1 : along * cosine + across * cones->sine[first + i];
    }
    size_t order[CONE_BRANCHES], hopeful = 0;
    for (size_t i = 0; i < count; i++) {
        if (bounds[i] <= best->product + ROUNDING)
            continue;
        size_t at = hopeful++;
        for (; at > 0 && powers[order[at - 1]] < powers[i]; at--)
            order[at] = order[at - 1];
        order[at] = i;
    }
    for (size_t turn = 0; turn < hopeful; turn++)
        if (bounds[order[turn]] > best->product + ROUNDING)
            search_group(tree, level - 1, first + order[turn], unit, best);
}

cone_match cone_tree_search(const cone_tree *tree, const zdouble *unit)
{
    cone_match best = {0, -1};
    search_group(tree, tree->depth - 1, 0, unit, &best);
    best.index = tree->order[best.index];
    return best;
}
