/* A list of findings, which are repairs that were made and warnings that an image may be wrong. */
#ifndef VOLUTE_CORE_FINDINGS_H
#define VOLUTE_CORE_FINDINGS_H

#include <volute/scan.h>

#include "core/shared.h"

enum { FINDING_TEXT_BYTES = 400 };

/* All zeros is the empty list. Copy one with shared_assign(), and release it with shared_release(). */
typedef shared_array finding_list;

/* Appends a finding with that message. Its kind must be a constant. */
volute_status finding_add(finding_list *list, volute_finding finding, const char *format, ...) PRINTF_LIKE(3);
#define WARN(list, name, ...)                                                                                \
    finding_add(list, (volute_finding){.kind = (name), .is_warning = true}, __VA_ARGS__)

/* Appends those of `more`, but for any of the kind `except`, which may be NULL. */
volute_status finding_add_all(finding_list *list, finding_list more, const char *except);

/* Returns NULL past the last. */
const volute_finding *finding_at(finding_list list, size_t index);

#endif
