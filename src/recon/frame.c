#include "recon/frame.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/plan.h"

static volute_status read_extra(const volute_scan *scan, const char *role, size_t frame, size_t count,
                                cfloat **values)
{
    TRY(ALLOCATE(*values, count));
    return volute_scan_read_extra(scan, role, frame, *values);
}

static volute_status read_real(const volute_scan *scan, const char *role, size_t frame, size_t count,
                               float **values)
{
    SCOPED cfloat *wide = NULL;
    TRY(read_extra(scan, role, frame, count, &wide));
    TRY(ALLOCATE(*values, count));
    for (size_t i = 0; i < count; i++)
        (*values)[i] = wide[i].re;
    return VOLUTE_OK;
}

volute_status frame_read(frame_data *data, const volute_scan *scan, size_t frame,
                         const volute_options *options)
{
    const volute_scan_info *info = volute_scan_describe(scan);
    size_t count = info->arms * info->readout, pixels = info->size[0] * info->size[1];
    frame_free(data);
    data->info = *info;
    if (!info->coils)
        return fail(VOLUTE_ERROR_INPUT, "the scan has a trajectory and no samples");
    TRY(ALLOCATE(data->k, 2 * count));
    TRY(ALLOCATE(data->samples, info->coils * count));
    TRY(volute_scan_read(scan, frame, data->k, data->samples));
    if (info->has_weights) {
        TRY(ALLOCATE(data->weights, count));
        TRY(volute_scan_read_weights(scan, frame, data->weights));
    }
    if (info->has_maps)
        TRY(read_extra(scan, "maps", frame, info->coils * pixels, &data->maps));
    if (info->has_field_map)
        TRY(read_real(scan, "field-map", frame, pixels, &data->hertz));
    if (info->has_r2star)
        TRY(read_real(scan, "r2star", frame, pixels, &data->r2star));
    if (info->has_noise && !option(options, OPTION_IGNORE_NOISE)->choice)
        TRY(read_extra(scan, "noise", frame, info->coils * info->coils, &data->noise));
    return VOLUTE_OK;
}

void frame_free(frame_data *data)
{
    free(data->k);
    free(data->weights);
    free(data->hertz);
    free(data->r2star);
    free(data->samples);
    free(data->maps);
    free(data->noise);
    *data = (frame_data){0};
}

static volute_status aim_plan(const frame_data *data, volute_plan **plan, volute_context *context,
                              const volute_options *options)
{
    const volute_scan_info *info = &data->info;
    size_t count = info->arms * info->readout;
    volute_plan *old = *plan;
    if (!old || old->context != context || (size_t)old->shape.nx != info->size[0] ||
        (size_t)old->shape.ny != info->size[1] ||
        old->transform != option(options, OPTION_TRANSFORM)->choice) {
        volute_plan_destroy(old);
        return volute_plan_create(plan, context, 2, info->size, data->k, count, options);
    }
    plan_take_options(old, options);
    if (old->count == count && memcmp(old->k, data->k, 2 * count * sizeof *data->k) == 0)
        return VOLUTE_OK;
    return volute_plan_set_trajectory(old, data->k, count);
}

volute_status frame_load(const frame_data *data, volute_plan **plan, volute_context *context,
                         const volute_options *options, const volute_calibration *shared)
{
    TRY(aim_plan(data, plan, context, options));
    if (shared && !(*plan)->keeps_calibration)
        TRY(plan_adopt_calibration(*plan, shared));
    TRY(volute_plan_set_weights(*plan, data->weights));
    TRY(volute_plan_set_maps(*plan, data->maps, data->info.coils));
    TRY(volute_plan_set_noise(*plan, data->noise, data->info.coils));
    TRY(volute_plan_set_field(*plan, data->hertz, data->r2star, data->info.readout,
                              data->info.first_sample_seconds, data->info.dwell_seconds));
    return volute_plan_load(*plan, data->samples, data->info.coils);
}

volute_status volute_plan_load_scan_calibrated(volute_plan **plan, volute_context *context,
                                               const volute_scan *scan, size_t frame,
                                               const volute_options *options, const volute_calibration *saved)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    TRY(frame_read(&data, scan, frame, options));
    if (*plan && saved)
        (*plan)->keeps_calibration = false;
    return frame_load(&data, plan, context, options, saved);
}

volute_status volute_plan_load_scan(volute_plan **plan, volute_context *context, const volute_scan *scan,
                                    size_t frame, const volute_options *options)
{
    return volute_plan_load_scan_calibrated(plan, context, scan, frame, options, NULL);
}
