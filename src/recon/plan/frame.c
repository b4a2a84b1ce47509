#include "recon/plan/frame.h"

#include <string.h>

#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "recon/calibrate/phase_drift.h"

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

static volute_status read_cautions(frame_data *data, const volute_scan *scan)
{
    for (const volute_finding *f;
         data->caution_count < MAX_CAUTIONS && (f = volute_scan_finding(scan, data->caution_count));) {
        if (!data->cautions)
            TRY(ALLOCATE(data->cautions, MAX_CAUTIONS));
        caution *c = &data->cautions[data->caution_count++];
        *c = (caution){f->kind, f->is_warning, ""};
        APPEND(c->text, "%s", f->message);
    }
    return VOLUTE_OK;
}

volute_status frame_read(frame_data *data, const volute_scan *scan, size_t frame,
                         const volute_options *options)
{
    const volute_scan_info *info = volute_scan_describe(scan);
    size_t count = info->arms * info->readout, pixels = voxels_in(info->size);
    frame_free(data);
    data->info = *info;
    if (!info->coils)
        return fail(VOLUTE_ERROR_INPUT, "the scan has a trajectory and no samples");
    if (info->size[2] > 1 && info->plan_bytes > physical_memory_bytes())
        return refuse_volume(info->plan_bytes, info->size, options, false);
    TRY(read_cautions(data, scan));
    data->position.struct_size = sizeof data->position;
    TRY(volute_scan_position(scan, frame, &data->position));
    data->has_group = may_share_maps(info, options);
    data->group = map_group_of(&data->position, options);
    TRY(ALLOCATE(data->k, axes_for(info->size) * count));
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

volute_status frame_join(frame_data *all, const frame_data *frames, size_t count)
{
    size_t coils = frames->info.coils, axes = axes_for(frames->info.size);
    frame_free(all);
    *all = (frame_data){.info = frames->info,
                        .position = frames->position,
                        .index = frames->index,
                        .has_group = frames->has_group,
                        .group = frames->group};
    frame_borrow_images(all, frames);
    for (size_t i = 1; i < count; i++)
        all->info.arms += frames[i].info.arms;
    size_t total = frame_samples(all), first = 0;
    pooled_phase phase = {0};
    TRY(ALLOCATE(all->k, axes * total));
    TRY(ALLOCATE(all->samples, coils * total));
    for (const frame_data *f = frames; f < frames + count; first += frame_samples(f++)) {
        memcpy(all->k + axes * first, f->k, axes * frame_samples(f) * sizeof *f->k);
        cfloat turn = pool_phase(&phase, f->k, f->info.size, f->samples, coils, frame_samples(f));
        for (size_t c = 0; c < coils; c++)
            for (size_t l = 0; l < frame_samples(f); l++)
                all->samples[c * total + first + l] = cmul(f->samples[c * frame_samples(f) + l], turn);
    }
    return replace_copy(&all->noise, frames->noise, coils * coils, sizeof *all->noise);
}

bool frame_has_signal(const frame_data *data)
{
    return total_power(data->samples, data->info.coils * frame_samples(data)) > 0;
}

static void free_images(frame_data *data)
{
    if (data->borrows_images)
        return;
    free(data->hertz);
    free(data->r2star);
    free(data->maps);
}

void frame_borrow_images(frame_data *data, const frame_data *owner)
{
    free_images(data);
    data->borrows_images = true;
    data->maps = owner->maps;
    data->hertz = owner->hertz;
    data->r2star = owner->r2star;
}

void frame_free(frame_data *data)
{
    free_images(data);
    free(data->k);
    free(data->weights);
    free(data->samples);
    free(data->noise);
    free(data->cautions);
    coarse_maps_free(&data->group_maps);
    *data = (frame_data){0};
}

volute_status frame_load(const frame_data *data, volute_plan **plan, volute_context *context,
                         const volute_options *options, const calibration *shared)
{
    TRY(plan_aim(plan, context, data->info.size, data->k, data->info.arms * data->info.readout, options));
    if (shared)
        TRY(plan_adopt_calibration(*plan, shared));
    TRY(volute_plan_set_readout(*plan, data->info.readout));
    TRY(volute_plan_set_voxel(
        *plan, data->info.size[2] > 1 && data->info.voxel_mm[2] > 0 ? data->info.voxel_mm : NULL));
    TRY(volute_plan_set_weights(*plan, data->weights));
    TRY(volute_plan_set_maps(*plan, data->maps, data->info.coils));
    TRY(volute_plan_set_noise(*plan, data->noise, data->info.coils));
    TRY(volute_plan_set_field(*plan, data->hertz, data->r2star, data->info.readout,
                              data->info.first_sample_seconds, data->info.dwell_seconds));
    TRY(volute_plan_load(*plan, data->samples, data->info.coils));
    TRY(plan_set_cautions(*plan, data->cautions, data->caution_count));
    return data->has_group
               ? plan_join_group(*plan, data->group, data->group_maps.values ? &data->group_maps : NULL)
               : VOLUTE_OK;
}

volute_status volute_plan_load_scan_calibrated(volute_plan **plan, volute_context *context,
                                               const volute_scan *scan, size_t frame,
                                               const volute_options *options, const volute_calibration *saved)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    TRY(frame_read(&data, scan, frame, options));
    const coarse_maps *maps = saved && data.has_group ? map_store_find(&saved->groups, data.group) : NULL;
    if (maps)
        TRY(coarse_maps_copy(&data.group_maps, maps));
    return frame_load(&data, plan, context, options, saved ? &saved->common : NULL);
}

volute_status volute_plan_load_scan(volute_plan **plan, volute_context *context, const volute_scan *scan,
                                    size_t frame, const volute_options *options)
{
    return volute_plan_load_scan_calibrated(plan, context, scan, frame, options, NULL);
}
