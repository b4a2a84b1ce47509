/* From an MRD header and how far a trajectory reaches, to the grid that is solved on and the trajectory's
 * units. */
#ifndef VOLUTE_IO_SOURCE_MRD_SPACE_H
#define VOLUTE_IO_SOURCE_MRD_SPACE_H

#include "io/formats/mrd/mrd.h"

typedef struct {
    double size[3], fov_mm[3]; /* 0 where unknown */
    double kept_mm[3];         /* of the final image */
    int units;                 /* UNITS_AUTO leaves them to the scan */
    char warning[300];         /* on the units, or empty */
} mrd_space;

/* `reach` is the largest of each stored component, and `units` are those that the user gave. `planes` is the
 * least depth that holds the scan: 1 unless it is of a volume. */
mrd_space mrd_space_of(const mrd_encoding *e, const double reach[3], int units, size_t planes);

#endif
