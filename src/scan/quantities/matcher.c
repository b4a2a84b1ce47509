#include <omp.h>

#include <volute/quantities.h>

#include "core/array.h"
#include "core/memory.h"
#include "core/options.h"
#include "scan/basis/basis.h"
#include "scan/quantities/compression.h"
#include "scan/quantities/cone_tree.h"
#include "scan/scan.h"

enum { PIXELS_FOR_EACH_REPORT = 4096 };

struct volute_matcher {
    size_t rank, parameters;
    int threads;
    float *values;  /* [entries][parameters] */
    float *lengths; /* of the entries, in the basis */
    cone_tree tree;
};

static volute_status read_values(volute_matcher *m, const volute_array *table)
{
    size_t count = array_count(table);
    SCOPED cfloat *values = NULL;
    TRY(ALLOCATE(values, count));
    TRY(ALLOCATE(m->values, count));
    TRY(array_read_all(table, values));
    for (size_t i = 0; i < count; i++)
        m->values[i] = values[i].re;
    return VOLUTE_OK;
}

static volute_status prepare(volute_matcher *m, const volute_scan *scan, volute_progress_fn *progress,
                             void *user)
{
    size_t entries = scan->dictionary.shape[0];
    SCOPED cfloat *compressed = NULL;
    TRY(read_values(m, &scan->dictionary_values));
    TRY(ALLOCATE(compressed, entries * m->rank));
    TRY(ALLOCATE(m->lengths, entries));
    TRY(compress_dictionary(&scan->dictionary, scan->basis, m->rank, compressed, progress, user));
    for (size_t i = 0; i < entries; i++)
        m->lengths[i] = (float)sqrt(total_power(compressed + i * m->rank, m->rank));
    TRY(cone_tree_build(&m->tree, compressed, entries, m->rank));
    if (!m->tree.levels[0].count)
        return fail(VOLUTE_ERROR_INPUT, "no entry of --dictionary %s has any signal in the basis",
                    array_label(&scan->dictionary).text);
    return tell_count(progress, user, "dictionary", entries, entries);
}

volute_status volute_matcher_create(volute_matcher **matcher, const volute_scan *scan,
                                    const volute_options *options, volute_progress_fn *progress, void *user)
{
    *matcher = NULL;
    if (!scan->dictionary.real || !scan->dictionary_values.real)
        return fail(VOLUTE_ERROR_OPTION, "parameter maps need --dictionary and --dictionary-values");
    if (scan->info.unknowns < 2 && scan->dictionary.shape[0] > 1)
        return fail(
            VOLUTE_ERROR_OPTION,
            "a basis of one vector cannot tell the entries of --dictionary apart; give --rank 2 or more");
    volute_matcher *m = NULL;
    TRY(ALLOCATE(m, 1));
    m->rank = scan->info.unknowns;
    m->parameters = scan->dictionary_values.shape[1];
    m->threads = (int)option_number_or(options, OPTION_THREADS, omp_get_max_threads());
    volute_status status = prepare(m, scan, progress, user);
    if (status == VOLUTE_OK)
        *matcher = m;
    else
        volute_matcher_destroy(m);
    return status;
}

void volute_matcher_destroy(volute_matcher *matcher)
{
    if (!matcher)
        return;
    cone_tree_free(&matcher->tree);
    free(matcher->values);
    free(matcher->lengths);
    free(matcher);
}

size_t volute_matcher_parameters(const volute_matcher *matcher)
{
    return matcher->parameters;
}

/* Both pointers are at the pixel's place in the first image. */
static void match_pixel(const volute_matcher *m, size_t pixels, const cfloat *coefficients, float *maps)
{
    zdouble unit[MAX_RANK_OF_BASIS];
    double energy = 0;
    for (size_t i = 0; i < m->rank; i++) {
        unit[i] = widen(coefficients[i * pixels]);
        energy += cpower(coefficients[i * pixels]);
    }
    for (size_t p = 0; p <= m->parameters; p++)
        maps[p * pixels] = 0;
    if (!(energy > 0 && isfinite(energy)))
        return;
    double length = sqrt(energy);
    for (size_t i = 0; i < m->rank; i++)
        unit[i] /= length;
    cone_match best = cone_tree_search(&m->tree, unit);
    for (size_t p = 0; p < m->parameters; p++)
        maps[p * pixels] = m->values[best.index * m->parameters + p];
    maps[m->parameters * pixels] = (float)(length * best.product / m->lengths[best.index]);
}

volute_status volute_matcher_run(const volute_matcher *matcher, size_t pixels,
                                 const volute_complex *coefficients, float *maps,
                                 volute_progress_fn *progress, void *user)
{
    for (size_t first = 0; first < pixels; first += PIXELS_FOR_EACH_REPORT) {
        size_t end = MIN(first + PIXELS_FOR_EACH_REPORT, pixels);
#pragma omp parallel for num_threads(matcher->threads) schedule(dynamic, 64)
        for (size_t i = first; i < end; i++)
            match_pixel(matcher, pixels, coefficients + i, maps + i);
        TRY(tell_count(progress, user, "matching", end, pixels));
    }
    return VOLUTE_OK;
}
