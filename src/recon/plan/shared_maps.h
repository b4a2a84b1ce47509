/* Frames of one slice that differ only in time, echo or set see the same coils. They form a group, which has
 * one set of estimated maps, so that differences of phase between its frames are the object's alone. A field
 * that is found is shared in the same way. */
#ifndef RECON_PLAN_SHARED_MAPS_H
#define RECON_PLAN_SHARED_MAPS_H

#include <volute/scan.h>

#include "recon/repair/repair.h"

typedef struct {
    uint64_t acquisition;
    size_t slice, other;
} map_group;

/* Returns false if a frame of such a scan needs no estimated maps, or is to have its own. */
bool may_share_maps(const volute_scan_info *info, const volute_options *options);

map_group map_group_of(const volute_position *position, const volute_options *options);

static inline map_group slice_of(const volute_position *position)
{
    return (map_group){position->acquisition, position->slice, position->other};
}

static inline bool same_group(map_group a, map_group b)
{
    return a.acquisition == b.acquisition && a.slice == b.slice && a.other == b.other;
}

/* Orders frames so that those which differ in time alone are equal. */
int compare_but_for_time(const volute_position *a, const volute_position *b);

typedef struct {
    map_group group;
    coil_maps maps;
    repair field;
} group_entry;

/* It starts as zeros. */
typedef struct {
    group_entry *at;
    size_t count, capacity;
} map_store;

/* Returns NULL if the group has none. */
const group_entry *map_store_find(const map_store *store, map_group group);

/* Keeps the entry, unless the store has its group already. A full store drops its oldest. */
volute_status map_store_add(map_store *store, group_entry entry);
void map_store_remove(map_store *store, map_group group);
void map_store_free(map_store *store);

#endif
