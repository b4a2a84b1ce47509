/* Which readouts of a frame make which arms. */
#ifndef VOLUTE_IO_FORMATS_MRD_ARMS_H
#define VOLUTE_IO_FORMATS_MRD_ARMS_H

#include "io/formats/mrd/mrd.h"

static inline size_t kept_samples(const mrd_acquisition *head)
{
    return (size_t)head->number_of_samples - head->discard_pre - head->discard_post;
}

/* It starts as zeros. */
typedef struct {
    const mrd_readout **order; /* every readout, arm after arm */
    size_t arms, readout;      /* readouts of unequal length are laid end to end, as one arm */
    size_t total;              /* samples of one channel */
    size_t segments;           /* readouts in an arm */
    bool is_ragged;
} arm_list;

/* Segments whose trajectory runs on are one arm, with one clock. With no trajectory to tell, those that
 * follow one another on one line are, if `uses_counters`. */
volute_status arms_find(arm_list *list, const char *source, const mrd_readouts *frame, bool uses_counters);
void arms_free(arm_list *list);

#endif
