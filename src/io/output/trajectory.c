#include "io/output/trajectory.h"

#include "core/memory.h"
#include "core/space.h"

volute_status trajectory_begin(output *out, const volute_scan_info *info)
{
    const output_format *f = out->format;
    if (f != &npy_format && f != &npz_format && f != &mat_format && f != &cfl_format)
        return fail(VOLUTE_ERROR_OPTION, "--save-traj writes .npy, .npz, .mat or .cfl, and not %s",
                    f->ending);
    /* MATLAB's writer puts y first, and the components must be on an outer axis. */
    size_t sides[] = {axes_for(info->size), info->readout};
    return output_begin(out, &(image_series){.nx = sides[f == &mat_format],
                                             .ny = sides[f != &mat_format],
                                             .nz = info->arms,
                                             .planes = 1,
                                             .frames = info->frames,
                                             .is_real = true,
                                             .name = "traj"});
}

volute_status trajectory_of_plan(const volute_plan *plan, const volute_scan_info *info, float **k)
{
    size_t count = volute_plan_result(plan)->samples;
    if (count != info->arms * info->readout)
        return fail(
            VOLUTE_ERROR_INPUT,
            "the frames differ in length, so their trajectories make no array; pick one with --frames");
    TRY(ALLOCATE(*k, axes_for(info->size) * count));
    return volute_plan_trajectory(plan, *k);
}

volute_status trajectory_frame(output *out, const volute_scan_info *info, const volute_plan *plan)
{
    SCOPED float *k = NULL;
    SCOPED cfloat *values = NULL;
    TRY(trajectory_of_plan(plan, info, &k));
    TRY(ALLOCATE(values, series_voxels(&out->series)));
    size_t axes = axes_for(info->size), readout = info->readout;
    for (size_t l = 0; l < info->arms * readout; l++)
        for (size_t axis = 0; axis < axes; axis++)
            values[out->format == &mat_format ? (l / readout * axes + axis) * readout + l % readout
                                              : axes * l + axis]
                .re = k[axes * l + axis];
    return output_frame(out, values);
}
