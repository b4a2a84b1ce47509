/* The repairs and warnings of all frames, with each kind once. */
#ifndef IO_OUTPUT_FINDINGS_H
#define IO_OUTPUT_FINDINGS_H

#include <volute/volute.h>

#include "io/json.h"
#include "io/logger.h"

enum { FINDING_KINDS = 32, FINDING_BYTES = 480 };

/* It starts as zeros. */
typedef struct {
    struct {
        volute_finding first; /* its message is in `text` */
        char text[FINDING_BYTES];
        size_t first_frame, frames;
    } at[FINDING_KINDS];
    size_t count, frames;
} finding_summary;

/* Adds the next frame's. */
void findings_add(finding_summary *list, const volute_plan *plan);

typedef struct {
    bool is_warning;
    char text[FINDING_BYTES + 80];
} finding_line;

finding_line findings_line(const finding_summary *list, size_t index);

void findings_tell(const finding_summary *list, logger to);

/* Writes a list of the warnings, or of the rest. */
void findings_report(json *j, const char *key, const finding_summary *list, bool warnings);

#endif
