/* The options "orientation", "position" and "tesla". */
#ifndef VOLUTE_CORE_PLACEMENT_OPTIONS_H
#define VOLUTE_CORE_PLACEMENT_OPTIONS_H

#include <volute/scan.h>

/* Overrides what those options give in each of `count` placements. */
volute_status placements_take_options(volute_placement *placements, size_t count,
                                      const volute_options *options);

#endif
