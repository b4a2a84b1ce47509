#include "io/output/residual.h"

#include "core/memory.h"

enum { PICTURE_HEIGHT = 256 };

volute_status residual_begin(output *out, const volute_scan_info *info, picture_style style)
{
    size_t repeats =
        out->format == &png_format || out->format == &gif_format ? MAX(PICTURE_HEIGHT / info->arms, 1) : 1;
    return output_begin(out, &(image_series){.nx = info->readout,
                                             .ny = repeats * info->arms,
                                             .planes = 1,
                                             .frames = info->frames,
                                             .style = {.deep = style.deep},
                                             .is_real = true,
                                             .name = "residual"});
}

volute_status residual_frame(output *out, const volute_scan_info *info, const volute_plan *plan)
{
    const volute_result *r = volute_plan_result(plan);
    size_t readout = info->readout, repeats = out->series.ny / info->arms;
    SCOPED cfloat *left = NULL;
    SCOPED cfloat *rows = NULL;
    TRY(ALLOCATE(left, r->coils * r->samples));
    TRY(ALLOCATE(rows, out->series.ny * readout));
    TRY(volute_plan_residual(plan, left));
    for (size_t l = 0; l < MIN(r->samples, info->arms * readout); l++) {
        double power = 0;
        for (size_t c = 0; c < r->coils; c++)
            power += cpower(left[c * r->samples + l]);
        for (size_t row = 0; row < repeats; row++)
            rows[(l / readout * repeats + row) * readout + l % readout].re = (float)sqrt(power);
    }
    return output_frame(out, rows);
}
