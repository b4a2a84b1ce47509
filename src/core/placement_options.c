#include "core/placement_options.h"

#include <string.h>

#include "core/error.h"
#include "core/maths/axes.h"
#include "core/options.h"
#include "core/text.h"

static volute_status parse_orientation(const char *text, double axes[3][3])
{
    static const char *const planes[] = {"1,0,0,0,1,0", "1,0,0,0,0,1", "0,1,0,0,0,1"};
    const volute_option_info list = VALUE_ROW("orientation", NUMBER, "X,...", NULL, -1, 1, "");
    int plane = word_index("axial|coronal|sagittal", text);
    option_value numbers;
    if (value_parse(&list, plane < 0 ? text : planes[plane], &numbers) != VOLUTE_OK || numbers.count != 6)
        return fail(
            VOLUTE_ERROR_OPTION,
            "--orientation is '%.80s'; expected axial, coronal, sagittal, or six numbers from -1 to 1 "
            "for the directions of x and y",
            text);
    for (size_t i = 0; i < 6; i++)
        axes[i / 3][i % 3] = value_list_at(&numbers, i);
    cross_product(axes[0], axes[1], axes[2]);
    return straighten_axes(axes)
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_OPTION,
                      "--orientation is '%.80s'; the directions of x and y must have length "
                      "1 and be at right angles",
                      text);
}

volute_status placements_take_options(volute_placement *placements, size_t count,
                                      const volute_options *options)
{
    const option_value *position = option(options, OPTION_POSITION),
                       *orientation = option(options, OPTION_ORIENTATION);
    double axes[3][3];
    if (orientation->present)
        TRY(parse_orientation(orientation->text, axes));
    if (position->present && position->count != 3)
        return fail(VOLUTE_ERROR_OPTION, "--position is '%.80s'; expected X,Y,Z in millimetres",
                    position->text);
    for (volute_placement *p = placements; p < placements + count; p++) {
        if (orientation->present)
            memcpy(p->axes, axes, sizeof axes);
        if (position->present)
            memcpy(p->centre_mm, position->pair, sizeof p->centre_mm);
        p->is_known = p->is_known || orientation->present || position->present;
        p->tesla = option_number_or(options, OPTION_TESLA, p->tesla);
    }
    return VOLUTE_OK;
}
