#include "service/plans.h"

#include <string.h>

#include "core/hash.h"
#include "core/options.h"
#include "core/text.h"
#include "service/locked.h"

/* The exact transform does at least this much in a second on any machine. Nothing can interrupt it. */
#define EXACT_FLOPS 1e10

void plan_cache_start(plan_cache *cache, size_t limit)
{
    *cache = (plan_cache){.lock = PTHREAD_MUTEX_INITIALIZER, .limit = limit};
}

static void destroy_all(warm_plan *list)
{
    for (warm_plan *next; list; list = next) {
        next = list->next;
        volute_plan_destroy(list->plan);
        free(list->content);
        free(list);
    }
}

void plan_cache_stop(plan_cache *cache)
{
    destroy_all(cache->first);
}

volute_status plan_cache_admit(const plan_cache *cache, const scan_source *source, double seconds)
{
    const volute_scan_info *info = &source->info;
    if (info->plan_bytes > cache->limit)
        return fail(VOLUTE_ERROR_LIMIT,
                    "size %s with %zu coil%s needs about %zu MB, and this server allows a plan %zu MB",
                    size_label_of(info->size).text, info->coils, plural(info->coils), info->plan_bytes >> 20,
                    cache->limit >> 20);
    double flops = 8.0 * (double)voxels_in(info->size) * (double)(info->arms * info->readout) *
                   (double)(2 * info->coils + 2);
    /* Each segment of a field repeats D and G, and so does each of the two folds of tuning. */
    bool has_field = info->has_field_map || info->has_r2star || options_add_field(source->options) ||
                     option(source->options, OPTION_WATER_FAT)->choice;
    flops *= (double)(info->unknowns * info->unknowns);
    flops *= has_field ? VOLUTE_MAX_SEGMENTS : 1;
    flops *= word_index("true", volute_options_get(source->options, "tune")) == 0 ? 3 : 1;
    if (word_index("exact", volute_options_get(source->options, "transform")) == 0 &&
        flops > EXACT_FLOPS * seconds)
        return fail(VOLUTE_ERROR_LIMIT,
                    "--transform exact would take too long for this server at this size; use nufft");
    /* Memory goes with the grid's area, or its volume. */
    double room = pow((double)cache->limit / (double)info->plan_bytes, 1.0 / (double)axes_for(info->size));
    return room < strtod(volute_options_get(source->options, "largest-grid"), NULL)
               ? volute_options_set_number(source->options, "largest-grid", room)
               : VOLUTE_OK;
}

static volute_status hash_geometry(const scan_source *source, uint64_t *hash)
{
    enum { PROBES = 1024 };
    size_t floats = axes_for(source->info.size) * source->info.arms * source->info.readout;
    SCOPED float *k = NULL;
    TRY(ALLOCATE(k, floats));
    TRY(volute_scan_read(source->scan, 0, k, NULL));
    *hash = hash_bytes(hash_bytes(HASH_SEED, source->info.size, sizeof source->info.size), &floats,
                       sizeof floats);
    for (size_t i = 0; i < floats; i += floats / PROBES | 1)
        *hash = hash_bytes(*hash, &k[i], sizeof *k);
    return VOLUTE_OK;
}

static bool holds(const warm_plan *p, const char *content)
{
    return content && p->content && strcmp(p->content, content) == 0;
}

/* Best is a plan with the very samples; next, one with the trajectory, and better if no upload would come
 * back to it. */
static int merit(const warm_plan *p, uint64_t geometry, const char *content)
{
    if (p->geometry != geometry)
        return 0;
    return holds(p, content) ? 3 : p->content ? 1 : 2;
}

static warm_plan *take(plan_cache *cache, const volute_context *context, uint64_t geometry,
                       const char *content)
{
    LOCKED(&cache->lock);
    warm_plan **best = NULL;
    int most = 0;
    for (warm_plan **at = &cache->first; *at; at = &(*at)->next) {
        int its = (*at)->context == context ? merit(*at, geometry, content) : 0;
        best = its > most ? at : best;
        most = MAX(most, its);
    }
    *(best ? &cache->hits : &cache->misses) += 1;
    if (!best)
        return NULL;
    warm_plan *taken = *best;
    *best = taken->next;
    cache->bytes -= taken->bytes;
    taken->next = NULL;
    return taken;
}

volute_status plan_cache_load(plan_cache *cache, job *j, const scan_source *source, const char *content,
                              warm_plan **held)
{
    uint64_t geometry = 0;
    TRY(hash_geometry(source, &geometry));
    *held = take(cache, j->context, geometry, content);
    if (!*held) {
        TRY(ALLOCATE(*held, 1));
        (*held)->context = j->context;
    }
    warm_plan *p = *held;
    TRY(volute_options_set_number(source->options, "threads", j->threads));
    if (!holds(p, content)) {
        release(&p->content);
        p->geometry = geometry;
        p->bytes = MAX(p->bytes, source->info.plan_bytes);
        p->bytes_per_pixel = plan_bytes_per_pixel(&source->info);
        TRY(volute_plan_load_scan(&p->plan, p->context, source->scan, 0, source->options));
        TRY(replace_copy(&p->content, content, content ? strlen(content) + 1 : 0, 1));
    }
    volute_plan_set_progress(p->plan, job_may_continue, j);
    return VOLUTE_OK;
}

/* Unlinks the plans that no longer fit, or whose content has the prefix, and returns them. */
static warm_plan *evict(plan_cache *cache, warm_plan *newest, const char *prefix)
{
    LOCKED(&cache->lock);
    warm_plan *gone = NULL;
    if (newest) {
        newest->next = cache->first;
        cache->first = newest;
    }
    cache->bytes = cache->reserved;
    for (warm_plan **at = &cache->first, *p; (p = *at);) {
        if (p->plan && cache->bytes + p->bytes <= cache->limit &&
            !(prefix && p->content && strncmp(p->content, prefix, strlen(prefix)) == 0)) {
            cache->bytes += p->bytes;
            at = &p->next;
        } else {
            *at = p->next;
            p->next = gone;
            gone = p;
        }
    }
    return gone;
}

size_t plan_bytes_when_grown(const volute_plan *plan, double bytes_per_pixel)
{
    const volute_finding *found = NULL;
    for (size_t i = 0; (found = volute_plan_finding(plan, i)); i++)
        if (strcmp(found->kind, "grid") == 0)
            return (size_t)(bytes_per_pixel * found->values[0] * found->values[1] * fmax(found->along_z, 1));
    return 0;
}

void plan_cache_return(plan_cache *cache, warm_plan *held)
{
    if (held && held->plan)
        held->bytes = MAX(held->bytes, plan_bytes_when_grown(held->plan, held->bytes_per_pixel));
    destroy_all(evict(cache, held, NULL));
}

static bool change_reserved(plan_cache *cache, size_t from, size_t to)
{
    LOCKED(&cache->lock);
    if (cache->reserved - from + to > cache->limit)
        return false;
    cache->reserved = cache->reserved - from + to;
    return true;
}

bool plan_cache_reserve(plan_cache *cache, size_t *reserved, size_t bytes)
{
    if (!change_reserved(cache, *reserved, bytes))
        return false;
    *reserved = bytes;
    destroy_all(evict(cache, NULL, NULL));
    return true;
}

void plan_cache_count(plan_cache *cache, bool is_warm)
{
    LOCKED(&cache->lock);
    *(is_warm ? &cache->hits : &cache->misses) += 1;
}

void plan_cache_forget(plan_cache *cache, const char *prefix)
{
    destroy_all(evict(cache, NULL, prefix));
}
