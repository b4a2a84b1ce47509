#include "recon/plan/shared_maps.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"

enum { MOST_GROUPS = 1024 };

bool may_share_maps(const volute_scan_info *info, const volute_options *options)
{
    int choice = option(options, OPTION_SHARE_MAPS)->choice;
    return info->coils > 1 && !info->has_maps && !option(options, OPTION_COIL_IMAGES)->choice &&
           (choice == SHARE_AUTO ? info->has_related_frames : choice == SHARE_ALL);
}

map_group map_group_of(const volute_position *position, const volute_options *options)
{
    if (option(options, OPTION_SHARE_MAPS)->choice == SHARE_ALL)
        return (map_group){0, 0, 0};
    return slice_of(position);
}

int compare_but_for_time(const volute_position *a, const volute_position *b)
{
    const uint64_t pairs[][2] = {{a->acquisition, b->acquisition},
                                 {a->slice, b->slice},
                                 {a->other, b->other},
                                 {a->echo, b->echo},
                                 {a->set, b->set}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (pairs[i][0] != pairs[i][1])
            return pairs[i][0] < pairs[i][1] ? -1 : 1;
    return 0;
}

const group_entry *map_store_find(const map_store *store, map_group group)
{
    for (size_t i = 0; i < store->count; i++)
        if (same_group(store->at[i].group, group))
            return &store->at[i];
    return NULL;
}

volute_status map_store_add(map_store *store, group_entry entry)
{
    if (map_store_find(store, entry.group))
        return VOLUTE_OK;
    if (store->count == MOST_GROUPS)
        map_store_remove(store, store->at->group);
    TRY(grow(&store->at, &store->capacity, store->count + 1, sizeof *store->at));
    shared_hold(&entry.maps.values);
    shared_hold(&entry.field.table);
    store->at[store->count++] = entry;
    return VOLUTE_OK;
}

static void entry_free(group_entry *entry)
{
    shared_release(&entry->maps.values);
    shared_release(&entry->field.table);
}

void map_store_remove(map_store *store, map_group group)
{
    for (size_t i = 0; i < store->count; i++) {
        if (same_group(store->at[i].group, group)) {
            entry_free(&store->at[i]);
            memmove(store->at + i, store->at + i + 1, (--store->count - i) * sizeof *store->at);
            return;
        }
    }
}

void map_store_free(map_store *store)
{
    for (size_t i = 0; i < store->count; i++)
        entry_free(&store->at[i]);
    free(store->at);
    *store = (map_store){0};
}
