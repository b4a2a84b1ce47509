/* Warm plans, the least recently used of which make way for new ones. */
#ifndef SERVICE_PLANS_H
#define SERVICE_PLANS_H

#include <stdint.h>

#include "io/source/source.h"
#include "service/queue.h"

typedef struct warm_plan {
    volute_plan *plan;
    volute_context *context;
    uint64_t geometry; /* a hash of size and trajectory. A wrong match only costs a new G. */
    char *content;     /* names the samples that are loaded and how they were read, or is NULL */
    size_t bytes;
    double bytes_per_pixel; /* for a grid that grows */
    struct warm_plan *next;
} warm_plan;

typedef struct {
    pthread_mutex_t lock;
    warm_plan *first; /* the most recent. A plan that is in use is not in the list. */
    size_t bytes;     /* of the list, and what is reserved */
    size_t reserved;  /* for the plans that streams keep between their frames */
    size_t limit, hits, misses;
} plan_cache;

void plan_cache_start(plan_cache *cache, size_t limit);
void plan_cache_stop(plan_cache *cache);

/* Refuses what would take more memory than the cache has, or could not be stopped in time. */
volute_status plan_cache_admit(const plan_cache *cache, const scan_source *source, double seconds);

/* Makes *held a plan that has the source's only frame loaded, and reports to the job. `content` is as above;
 * a plan that already has it loads nothing. Return *held in any case. */
volute_status plan_cache_load(plan_cache *cache, job *j, const scan_source *source, const char *content,
                              warm_plan **held);

/* Accepts NULL. */
void plan_cache_return(plan_cache *cache, warm_plan *held);

/* Changes the room that is set aside for plans outside the cache from *reserved to `bytes`, and drops idle
 * plans to make it. Returns false, and changes nothing, if all such room together would exceed the limit. */
bool plan_cache_reserve(plan_cache *cache, size_t *reserved, size_t bytes);

/* Counts a job that brings its own plans as a hit if they are warm, and otherwise as a miss. */
void plan_cache_count(plan_cache *cache, bool is_warm);

static inline double plan_bytes_per_pixel(const volute_scan_info *info)
{
    return (double)info->plan_bytes / (double)voxels_in(info->size);
}

/* Estimates the size of a plan whose grid a repair has enlarged. Returns 0 for any other plan. */
size_t plan_bytes_when_grown(const volute_plan *plan, double bytes_per_pixel);

/* Drops the plans whose `content` begins so, and with them their copies of the samples. */
void plan_cache_forget(plan_cache *cache, const char *prefix);

#endif
