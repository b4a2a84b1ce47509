/* The field that volute finds when it is asked to. The repair's table is the map on the view, or is absent if
 * there is no field worth correcting. Its first value is 1 if the map came from echoes, and 0 if from
 * focusing. */
#ifndef VOLUTE_RECON_REPAIR_REPAIR_FOUND_FIELD_H
#define VOLUTE_RECON_REPAIR_REPAIR_FOUND_FIELD_H

#include "recon/repair/correction.h"

/* Finds a map by focusing an image of the problem, which has its maps. `unit` is that of its samples. The
 * repair is on only if the image is clearly sharper with the map. */
volute_status field_by_focusing(repair *found, driver *d, const problem *p, double unit, const measurement *m,
                                const evidence *seen);

#endif
