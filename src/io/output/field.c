#include "io/output/field.h"

#include "core/memory.h"
#include "core/options.h"

image_series field_series(image_series images)
{
    picture_style shown = images.style;
    images.style = (picture_style){.view = VIEW_REAL,
                                   .has_window = shown.has_window,
                                   .window = {shown.window[0], shown.window[1]},
                                   .shows_all_planes = shown.shows_all_planes,
                                   .is_diverging = true};
    images.planes = 1;
    images.is_real = true;
    images.name = "field_map";
    return images;
}

volute_status field_check_units(const volute_scan_info *info, const volute_options *options)
{
    if (!options_find_field(options) || info->dwell_seconds > 0)
        return VOLUTE_OK;
    return ask(
        "dwell-us", "",
        "the field can be stated in Hz only with the time from one sample to the next: give --dwell-us");
}

volute_status field_of_plan(const volute_plan *plan, size_t voxels, cfloat *map)
{
    SCOPED float *hertz = NULL;
    TRY(ALLOCATE(hertz, voxels));
    TRY(volute_plan_field(plan, hertz));
    for (size_t i = 0; i < voxels; i++)
        map[i] = (cfloat){hertz[i], 0};
    return VOLUTE_OK;
}
