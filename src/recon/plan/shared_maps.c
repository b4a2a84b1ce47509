#include "recon/plan/shared_maps.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"

enum { MOST_GROUPS = 1024 };

bool may_share_maps(const volute_scan_info *info, const volute_options *options)
{
    int choice = option(options, OPTION_SHARE_MAPS)->choice;
    return info->coils > 1 && !info->has_maps && option(options, OPTION_METHOD)->choice == METHOD_HUBER &&
           !option(options, OPTION_COIL_IMAGES)->choice &&
           (choice == SHARE_AUTO ? info->has_related_frames : choice == SHARE_ALL);
}

map_group map_group_of(const volute_position *position, const volute_options *options)
{
    if (option(options, OPTION_SHARE_MAPS)->choice == SHARE_ALL)
        return (map_group){0, 0, 0};
    return (map_group){position->acquisition, position->slice, position->other};
}

const coarse_maps *map_store_find(const map_store *store, map_group group)
{
    for (size_t i = 0; i < store->count; i++)
        if (same_group(store->at[i].group, group))
            return &store->at[i].maps;
    return NULL;
}

volute_status map_store_add(map_store *store, map_group group, const coarse_maps *maps)
{
    if (map_store_find(store, group))
        return VOLUTE_OK;
    if (store->count == MOST_GROUPS) {
        coarse_maps_free(&store->at->maps);
        memmove(store->at, store->at + 1, --store->count * sizeof *store->at);
    }
    TRY(grow(&store->at, &store->capacity, store->count + 1, sizeof *store->at));
    store->at[store->count] = (group_maps){.group = group};
    TRY(coarse_maps_copy(&store->at[store->count].maps, maps));
    store->count++;
    return VOLUTE_OK;
}

void map_store_free(map_store *store)
{
    for (size_t i = 0; i < store->count; i++)
        coarse_maps_free(&store->at[i].maps);
    free(store->at);
    *store = (map_store){0};
}
