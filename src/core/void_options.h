/* Options that were given, and that other options or the scan leave without effect. */
#ifndef VOLUTE_CORE_VOID_OPTIONS_H
#define VOLUTE_CORE_VOID_OPTIONS_H

#include "core/options.h"

typedef struct {
    bool has_maps, has_field_map, has_r2star;
    size_t coils;
    bool is_solved_alone; /* and not with other frames */
} scan_traits;

/* Writes a line that names each such option with its reason, or an empty one. */
void list_void_options(const volute_options *options, scan_traits scan, char *text, size_t size);

#endif
