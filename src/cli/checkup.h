/* Prints the repairs and warnings that recon would give, from a run on the CPU over the first few frames. */
#ifndef CLI_CHECKUP_H
#define CLI_CHECKUP_H

#include "io/source/source.h"

typedef void checkup_line_fn(const char *heading, const char *text);

/* If the run gets that far, this replaces *k by the trajectory that the first frame's solve used. */
volute_status checkup_print(scan_source *source, checkup_line_fn *print, float **k);

#endif
