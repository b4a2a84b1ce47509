#include "recon/plan/learner.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"

/* A long series gives evenly spaced frames of each contrast to its maps, up to about this many samples of a
 * coil. */
enum { MOST_SAMPLES = 1 << 19, FEWEST_FRAMES = 4, MOST_JOINED = 16 };

static bool has_signal(const frame_data *data)
{
    return total_power(data->samples, data->info.coils * data->info.arms * data->info.readout) > 0;
}

static volute_status load(learner *l, const frame_data *data)
{
    TRY(frame_load(data, &l->plan, l->context, l->options, l->learnt ? &l->learnt->common : NULL));
    volute_plan_set_progress(l->plan, l->told.call, l->told.user);
    return VOLUTE_OK;
}

typedef struct {
    const volute_position *first[MAX_CONTRASTS];
    size_t frames[MAX_CONTRASTS], count, total;
} contrast_list;

/* Returns MAX_CONTRASTS for a frame of another group, and for a contrast that there is no room for. */
static size_t contrast_of(contrast_list *found, const volute_position *at, map_group group,
                          const volute_options *options)
{
    size_t i = 0;
    if (!same_group(map_group_of(at, options), group))
        return MAX_CONTRASTS;
    while (i < found->count && (found->first[i]->echo != at->echo || found->first[i]->set != at->set))
        i++;
    if (i == found->count && i < MAX_CONTRASTS)
        found->first[found->count++] = at;
    return i;
}

static volute_status estimate_for_group(learner *l, const frame_list *list, contrast_list *found,
                                        const frame_data *like)
{
    SCOPED_BY(centre_free) kspace_centre centre = {0};
    SCOPED_BY(frame_free) frame_data data = {0};
    SCOPED_BY(coarse_maps_free) coarse_maps maps = {0};
    size_t seen[MAX_CONTRASTS] = {0},
           room = MAX(MOST_SAMPLES / (like->info.arms * like->info.readout * found->count), FEWEST_FRAMES);
    for (size_t index = 0; index < list->count; index++) {
        size_t contrast = contrast_of(found, &list->positions[index], like->group, l->options);
        if (contrast == MAX_CONTRASTS)
            continue;
        /* A fixed stride could fall into step with a trajectory that repeats, and meet the same arms each
         * time. */
        if (golden_share(seen[contrast]++) * (double)found->frames[contrast] >= (double)room)
            continue;
        TRY(frame_list_read(list, index, l->options, &data));
        if (!has_signal(&data))
            continue;
        TRY(load(l, &data));
        TRY(plan_add_to_centre(l->plan, &centre, contrast, l->options));
    }
    if (!centre.coils)
        return VOLUTE_OK;
    TRY(plan_estimate_from(l->plan, &centre, &maps));
    return map_store_add(&l->learnt->groups, like->group, &maps);
}

volute_status learner_add_maps(learner *l, frame_list *list, frame_data *data)
{
    if (!l->learnt || !data->has_group)
        return VOLUTE_OK;
    if (!map_store_find(&l->learnt->groups, data->group)) {
        contrast_list found = {0};
        TRY(frame_list_locate(list));
        for (size_t index = 0; index < list->count; index++) {
            size_t contrast = contrast_of(&found, &list->positions[index], data->group, l->options);
            if (contrast < MAX_CONTRASTS) {
                found.frames[contrast]++;
                found.total++;
            }
        }
        /* A frame that is alone in its group leaves the work to a worker. */
        if (found.total > (list->is_whole ? 1U : 0))
            TRY(estimate_for_group(l, list, &found, data));
    }
    const coarse_maps *maps = map_store_find(&l->learnt->groups, data->group);
    return maps ? coarse_maps_copy(&data->group_maps, maps) : VOLUTE_OK;
}

static bool differ_in_time_alone(const volute_position *a, const volute_position *b)
{
    return a->acquisition == b->acquisition && a->slice == b->slice && a->echo == b->echo &&
           a->set == b->set && a->other == b->other;
}

/* A few arms fit any model. So a sparse frame is diagnosed together with those next to it, until they have
 * a sample for each pixel. */
static volute_status diagnose_with_neighbours(learner *l, frame_list *list, const frame_data *data)
{
    SCOPED_BY(frame_free) frame_data all = {0};
    SCOPED_BY(frame_free) frame_data next = {0};
    const volute_scan_info *info = &data->info;
    size_t count = info->arms * info->readout,
           enough = MIN(info->size[0] * info->size[1], MOST_JOINED * count);
    if (2 * count > enough || options_say_as_is(l->options) ||
        option(l->options, OPTION_METHOD)->choice != METHOD_HUBER)
        return VOLUTE_OK;
    TRY(frame_list_locate(list));
    TRY(frame_list_read(list, data->index, l->options, &all));
    for (size_t step = 1; step < list->count / 2 + 1 && all.info.arms * info->readout < enough; step++) {
        size_t index = 2 * data->index < list->count ? data->index + step : data->index - step;
        if (index >= list->count)
            break;
        if (!differ_in_time_alone(&list->positions[index], &list->positions[data->index]))
            continue;
        TRY(frame_list_read(list, index, l->options, &next));
        if (next.info.readout != info->readout || next.info.coils != info->coils || !has_signal(&next) ||
            (next.info.arms == info->arms && memcmp(next.k, data->k, 2 * count * sizeof *next.k) == 0))
            break;
        TRY(frame_append(&all, &next));
    }
    if (all.info.arms == info->arms)
        return VOLUTE_OK;
    TRY(load(l, &all));
    return plan_diagnose_for_series(l->plan, l->options);
}

static volute_status learn(learner *l, frame_list *list, frame_data *data)
{
    volute_options untuned = *l->options;
    TRY(volute_options_set(&untuned, "tune", NULL));
    TRY(diagnose_with_neighbours(l, list, data));
    TRY(load(l, data));
    TRY(plan_calibrate(l->plan, &untuned));
    TRY(volute_calibration_save(&l->learnt, l->plan));
    if (!hyper_wants_tuning(l->options))
        return VOLUTE_OK;
    /* Tuning needs the maps, and a group's maps need the rest of the calibration. */
    TRY(learner_add_maps(l, list, data));
    TRY(load(l, data));
    TRY(plan_calibrate(l->plan, l->options));
    return volute_calibration_save(&l->learnt, l->plan);
}

volute_status learner_calibrate(learner *l, frame_list *list, frame_data *data)
{
    if (l->learnt || !has_signal(data))
        return VOLUTE_OK;
    volute_status status = learn(l, list, data);
    if (status != VOLUTE_OK)
        learner_free(l);
    return status;
}

void learner_free(learner *l)
{
    volute_plan_destroy(l->plan);
    volute_calibration_destroy(l->learnt);
    l->plan = NULL;
    l->learnt = NULL;
}
