#include "scan/input.h"

#include <stdint.h>
#include <string.h>

#include "core/maths/axes.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"

enum { ROLE_DATA = OPTION_COUNT };

struct volute_input {
    offers roles[OPTION_COUNT + 1];
    volute_position position;
    volute_placement *placements;
    size_t placement_count, placement_capacity;
    scan_findings remarks;
};

static ptrdiff_t role_index(const char *role)
{
    const volute_option_info *info = volute_option_find(role);
    if (info)
        return info->type == VOLUTE_OPTION_ARRAY ? info - volute_option_at(0) : -1;
    return role && strcmp(role, "data") == 0 ? ROLE_DATA : -1;
}

volute_status volute_input_create(volute_input **input)
{
    return ALLOCATE(*input, 1);
}

void volute_input_destroy(volute_input *input)
{
    for (size_t i = 0; input && i < COUNT_OF(input->roles); i++)
        free(input->roles[i].arrays);
    if (input)
        free(input->placements);
    free(input);
}

volute_status volute_input_add(volute_input *input, const char *role, const volute_array *array)
{
    ptrdiff_t index = role_index(role);
    if (index < 0)
        return fail(VOLUTE_ERROR_OPTION, "no array has the role '%.40s'", role ? role : "");
    if (array->struct_size < offsetof(volute_array, axes) + sizeof array->axes)
        return fail(VOLUTE_ERROR_INPUT, "an array's struct_size is %zu; start from VOLUTE_ARRAY_INIT",
                    array->struct_size);
    volute_array copy = VOLUTE_ARRAY_INIT;
    memcpy(&copy, array, MIN(array->struct_size, sizeof copy));
    if (copy.rank < 0 || copy.rank > VOLUTE_MAX_RANK || !number_bytes(copy.type) ||
        array_count(&copy) == SIZE_MAX || (!copy.real && array_count(&copy)))
        return fail(VOLUTE_ERROR_INPUT, "%s has no valid rank, type, shape or address",
                    array_label(&copy).text);
    offers *list = &input->roles[index];
    TRY(grow(&list->arrays, &list->capacity, list->count + 1, sizeof copy));
    list->arrays[list->count++] = copy;
    return VOLUTE_OK;
}

volute_status check_position_size(const volute_position *position)
{
    if (position->struct_size >= offsetof(volute_position, other) + sizeof position->other)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "a position's struct_size is %zu; set it to sizeof(volute_position)",
                position->struct_size);
}

volute_status volute_input_set_position(volute_input *input, const volute_position *position)
{
    TRY(check_position_size(position));
    memcpy(&input->position, position, MIN(position->struct_size, sizeof *position));
    return VOLUTE_OK;
}

volute_status check_placement_size(const volute_placement *placement)
{
    if (placement->struct_size >= offsetof(volute_placement, tesla) + sizeof placement->tesla)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "a placement's struct_size is %zu; start from VOLUTE_PLACEMENT_INIT",
                placement->struct_size);
}

volute_status volute_input_set_placement(volute_input *input, size_t frame, const volute_placement *placement)
{
    volute_placement copy = VOLUTE_PLACEMENT_INIT;
    TRY(check_placement_size(placement));
    memcpy(&copy, placement, MIN(placement->struct_size, sizeof copy));
    if (frame > input->placement_count)
        return fail(VOLUTE_ERROR_INPUT, "the placement of frame %zu comes before that of frame %zu", frame,
                    input->placement_count);
    if (!straighten_axes(copy.axes))
        return fail(VOLUTE_ERROR_INPUT, "a placement's axes must have length 1 and be at right angles");
    if (!isfinite(dot_product(copy.centre_mm, copy.centre_mm)) || copy.tesla <= 0 || isinf(copy.tesla))
        return fail(VOLUTE_ERROR_INPUT, "a placement's centre must be finite, and its field positive or NaN");
    TRY(grow(&input->placements, &input->placement_capacity, frame + 1, sizeof copy));
    input->placements[frame] = copy;
    input->placement_count = MAX(input->placement_count, frame + 1);
    return VOLUTE_OK;
}

const volute_placement *input_placements(const volute_input *input, size_t *count)
{
    *count = input->placement_count;
    return input->placements;
}

void volute_input_remark(volute_input *input, bool is_warning, const char *message)
{
    scan_findings_add(&input->remarks, "reading", is_warning, "%s", message);
}

const scan_findings *input_remarks(const volute_input *input)
{
    return &input->remarks;
}

const volute_position *input_position(const volute_input *input)
{
    return input->position.struct_size ? &input->position : NULL;
}

const offers *input_offers(const volute_input *input, const char *role)
{
    return &input->roles[role_index(role)];
}

void list_offers(const offers *list, char *text, size_t size)
{
    enum { SHOWN = 12 };
    for (size_t i = 0; i < MIN(list->count, SHOWN); i++) {
        const volute_array *a = &list->arrays[i];
        append(text, size, "%s%.40s (%s%s)", i ? ", " : "", a->name && *a->name ? a->name : "one array",
               array_shape_label(a).text, a->imag ? ", complex" : "");
    }
    if (list->count > SHOWN)
        append(text, size, " and %zu more", list->count - SHOWN);
}
