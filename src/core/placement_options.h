/* The options "orientation", "position" and "tesla". */
#ifndef VOLUTE_CORE_PLACEMENT_OPTIONS_H
#define VOLUTE_CORE_PLACEMENT_OPTIONS_H

#include <volute/scan.h>

/* Overrides a placement with those of the options that are given. */
volute_status placement_take_options(volute_placement *p, const volute_options *options);

#endif
