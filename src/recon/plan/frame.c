#include "recon/plan/frame.h"

#include <string.h>

#include "core/footprint.h"
#include "core/options.h"
#include "recon/calibrate/phase_drift.h"
#include "recon/model/variants.h"
#include "recon/plan/inputs.h"
#include "recon/unknowns/subspace.h"
#include "recon/unknowns/water_fat.h"

static volute_status read_extra(const volute_scan *scan, const char *role, size_t frame, size_t count,
                                shared_array *values)
{
    TRY(shared_create(values, count, sizeof(cfloat)));
    return volute_scan_read_extra(scan, role, frame, values->values);
}

/* Leaves the real parts at the front of the array. */
static volute_status read_real(const volute_scan *scan, const char *role, size_t frame, size_t count,
                               shared_array *values)
{
    TRY(read_extra(scan, role, frame, count, values));
    for (size_t i = 0; i < count; i++)
        values->reals[i] = values->reals[2 * i];
    return VOLUTE_OK;
}

static volute_status read_extras(frame_data *data, const volute_scan *scan, size_t frame,
                                 const volute_options *options)
{
    const volute_scan_info *info = volute_scan_describe(scan);
    size_t pixels = voxels_in(info->size);
    SCOPED_ARRAY(read);
    SCOPED_ARRAY(hertz);
    SCOPED_ARRAY(decay);
    if (info->has_weights) {
        TRY(shared_create(&read, frame_samples(data), sizeof(float)));
        TRY(volute_scan_read_weights(scan, frame, read.reals));
        TRY(inputs_set_weights(data, read.reals));
    }
    if (info->has_maps) {
        TRY(read_extra(scan, "maps", frame, info->coils * pixels, &read));
        TRY(inputs_take_maps(data, read, info->coils));
    }
    if (info->has_noise && !option(options, OPTION_IGNORE_NOISE)->choice)
        TRY(read_extra(scan, "noise", frame, info->coils * info->coils, &data->noise));
    if (info->has_field_map)
        TRY(read_real(scan, "field-map", frame, pixels, &hertz));
    if (info->has_r2star)
        TRY(read_real(scan, "r2star", frame, pixels, &decay));
    double first_seconds = 0;
    TRY(volute_scan_first_sample(scan, frame, &first_seconds));
    return inputs_set_field(data, hertz.reals, decay.reals, info->readout, first_seconds,
                            info->dwell_seconds);
}

static volute_status read_placement(frame_placement *to, const volute_scan *scan, size_t frame)
{
    volute_placement from = VOLUTE_PLACEMENT_INIT;
    TRY(volute_scan_placement(scan, frame, &from));
    memcpy(to->axes, from.axes, sizeof to->axes);
    memcpy(to->centre_mm, from.centre_mm, sizeof to->centre_mm);
    to->tesla = from.tesla;
    to->is_known = from.is_known;
    for (int axis = 0; axis < 3; axis++)
        to->voxel_mm[axis] = fmax(volute_scan_describe(scan)->voxel_mm[axis], 0);
    return VOLUTE_OK;
}

static volute_status read_steps(frame_data *data, const volute_scan *scan, size_t frame,
                                const volute_options *options)
{
    const volute_scan_info *info = volute_scan_describe(scan);
    SCOPED_ARRAY(read);
    if (option(options, OPTION_WATER_FAT)->choice) {
        TRY(shared_create(&read, info->steps, sizeof(double)));
        TRY(volute_scan_step_times(scan, frame, read.doubles));
        return water_fat_set(&data->scan, read.doubles, info->steps, info->dwell_seconds,
                             data->placement.tesla);
    }
    TRY(read_extra(scan, "basis", frame, info->unknowns * info->steps, &read));
    subspace_set(&data->scan, read, info->unknowns, info->steps);
    return VOLUTE_OK;
}

volute_status frame_read(frame_data *data, const volute_scan *scan, size_t frame,
                         const volute_options *options)
{
    const volute_scan_info *info = volute_scan_describe(scan);
    problem_member *m = &data->scan.first;
    frame_free(data);
    if (!info->coils)
        return fail(VOLUTE_ERROR_INPUT, "the scan has a trajectory and no samples");
    if (info->size[2] > 1 && info->plan_bytes > physical_memory_bytes())
        return refuse_volume(info->plan_bytes, info->size, options, false);
    TRY(inputs_set_size(data, (int)axes_for(info->size), info->size));
    TRY(inputs_set_voxel(data, info->size[2] > 1 && info->voxel_mm[2] > 0 ? info->voxel_mm : NULL));
    const volute_finding *found = NULL;
    for (size_t i = 0; (found = volute_scan_finding(scan, i)); i++)
        TRY(finding_add(&data->findings, *found, "%s", found->message));
    data->plan_bytes = info->plan_bytes;
    data->position.struct_size = sizeof data->position;
    TRY(volute_scan_position(scan, frame, &data->position));
    TRY(read_placement(&data->placement, scan, frame));
    bool has_steps = info->steps > 1 || option(options, OPTION_WATER_FAT)->choice,
         is_plain = !has_steps && !option(options, OPTION_SHOT_PHASE)->choice;
    data->has_group = is_plain && may_share_maps(info, options);
    data->shares_field = is_plain && options_find_field(options) && info->has_related_frames;
    data->group = map_group_of(&data->position, options);

    data->scan.coils = info->coils;
    data->scan.readout = info->readout;
    m->at.count = info->arms * info->readout;
    TRY(shared_create(&m->at.k, axes_for(info->size) * m->at.count, sizeof(float)));
    TRY(shared_create(&m->samples, info->coils * m->at.count, sizeof(cfloat)));
    TRY(volute_scan_read(scan, frame, m->at.k.reals, m->samples.values));
    readouts_find_planes(&m->at, info->size[2]);
    TRY(read_extras(data, scan, frame, options));
    return has_steps ? read_steps(data, scan, frame, options) : VOLUTE_OK;
}

static void visit_arrays(frame_data *data, void (*visit)(shared_array *))
{
    visit(&data->noise);
    visit(&data->density);
    visit(&data->findings);
    visit(&data->group_maps.values);
    visit(&data->slice_field.table);
    visit(&data->echo_field);
}

volute_status frame_copy(frame_data *to, const frame_data *from)
{
    frame_data copy = *from;
    copy.scan = (problem){0};
    TRY(problem_copy(&copy.scan, &from->scan));
    visit_arrays(&copy, shared_hold);
    frame_free(to);
    *to = copy;
    return VOLUTE_OK;
}

void frame_free(frame_data *data)
{
    problem_free(&data->scan);
    visit_arrays(data, shared_release);
    *data = (frame_data){0};
}

volute_status frame_join(frame_data *all, const frame_data *frames, size_t count)
{
    SCOPED_BY(problem_free) problem parts = {0};
    pooled_phase phase = {0};
    TRY(frame_copy(all, frames));
    shared_release(&all->density);
    shared_release(&all->group_maps.values);
    TRY(problem_copy(&parts, &frames->scan));
    for (size_t i = 1; i < count; i++)
        TRY(problem_add_member(&parts, &frames[i].scan.first));
    TRY(problem_joined(&all->scan, &parts));
    cfloat *samples = all->scan.first.samples.values;
    for (const frame_data *f = frames; f < frames + count; samples += frame_samples(f++)) {
        cfloat turn = pool_phase(&phase, &f->scan);
        for (size_t first = 0; first < parts.coils * frame_samples(all); first += frame_samples(all))
            for (size_t l = first; l < first + frame_samples(f); l++)
                samples[l] = cmul(samples[l], turn);
    }
    return VOLUTE_OK;
}
