/* The findings of a scan: where it could have been read in another way, or a part of it was left out. */
#ifndef VOLUTE_SCAN_FINDINGS_H
#define VOLUTE_SCAN_FINDINGS_H

#include <volute/scan.h>

#include "core/error.h"

enum { MAX_SCAN_FINDINGS = 6 };

/* It starts as zeros. */
typedef struct {
    volute_finding at[MAX_SCAN_FINDINGS];
    char texts[MAX_SCAN_FINDINGS][400];
    size_t count;
} scan_findings;

/* `kind` is a constant. A second one of a kind is added to the first one's text. */
void scan_findings_add(scan_findings *list, const char *kind, bool is_warning, const char *format, ...)
    PRINTF_LIKE(4);

#endif
