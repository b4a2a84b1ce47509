/* The findings of a scan: where it could have been read in another way, or a part of it was left out. */
#ifndef VOLUTE_SCAN_DOUBTS_H
#define VOLUTE_SCAN_DOUBTS_H

#include <volute/scan.h>

#include "core/error.h"

enum { MAX_DOUBTS = 6 };

/* It starts as zeros. */
typedef struct {
    volute_finding at[MAX_DOUBTS];
    char texts[MAX_DOUBTS][400];
    size_t count;
} doubt_list;

/* `kind` is a constant. A second one of a kind is added to the first one's text. */
void doubt(doubt_list *list, const char *kind, bool is_warning, const char *format, ...) PRINTF_LIKE(4);

#endif
