#ifndef SCAN_INPUT_H
#define SCAN_INPUT_H

#include "core/array.h"
#include "scan/findings.h"

/* The arrays that were offered for one role. */
typedef struct {
    volute_array *arrays;
    size_t count, capacity;
} offers;

/* `role` is "data" or the name of an array option. */
const offers *input_offers(const volute_input *input, const char *role);

const scan_findings *input_remarks(const volute_input *input);

/* Returns NULL if none was set. */
const volute_position *input_position(const volute_input *input);
volute_status check_position_size(const volute_position *position);

/* Returns those of the first `count` frames, or NULL if none was set. */
const volute_placement *input_placements(const volute_input *input, size_t *count);
volute_status check_placement_size(const volute_placement *placement);

/* Appends "a (3 x 4), b (1)" to a list in a message. */
void list_offers(const offers *list, char *text, size_t size);

#endif
