#include "recon/series/learner.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/plan/joint.h"

/* A long series gives evenly spaced frames of each contrast to its maps, up to about this many samples of a
 * coil. */
enum { MOST_SAMPLES = 1 << 19, FEWEST_FRAMES = 4 };

/* This many frames around one stand in for it, and a movie is tuned on as many. */
enum { MOST_NEIGHBOURS = 16 };

volute_status learner_load(learner *l, const frame_data *data)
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
        if (!frame_has_signal(&data))
            continue;
        TRY(learner_load(l, &data));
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

/* These are frames that differ in time alone, in their order. */
typedef struct {
    frame_data at[MOST_NEIGHBOURS];
    size_t count;
} stretch;

static void stretch_free(stretch *s)
{
    for (size_t i = 0; i < MOST_NEIGHBOURS; i++)
        frame_free(&s->at[i]);
}

static bool same_trajectory(const frame_data *a, const frame_data *b)
{
    return frame_samples(a) == frame_samples(b) &&
           memcmp(a->k, b->k, axes_for(a->info.size) * frame_samples(a) * sizeof *a->k) == 0;
}

/* Reads `most` frames around `middle`, or as many as there are. They borrow its images. */
static volute_status read_stretch(const learner *l, frame_list *list, const frame_data *middle, size_t most,
                                  stretch *s)
{
    TRY(frame_list_locate(list));
    size_t first = middle->index, last = first, found = 1;
    for (size_t step = 1; found < most && step < list->count; step++) {
        const size_t sides[] = {middle->index + step, middle->index - step};
        for (int side = 0; side < 2 && found < most; side++) {
            if (sides[side] < list->count &&
                compare_but_for_time(&list->positions[sides[side]], &middle->position) == 0) {
                *(side ? &first : &last) = sides[side];
                found++;
            }
        }
    }
    for (size_t index = first; index <= last; index++) {
        if (compare_but_for_time(&list->positions[index], &middle->position) != 0)
            continue;
        frame_data *next = &s->at[s->count];
        TRY(frame_list_read(list, index, l->options, next));
        frame_borrow_images(next, middle);
        s->count += next->info.readout == middle->info.readout && next->info.coils == middle->info.coils &&
                    frame_has_signal(next);
    }
    return VOLUTE_OK;
}

/* A few arms fit any model. So a sparse frame is joined to those next to it, until they have a sample for
 * each pixel or their arms repeat. *joined is how many frames that took. */
static volute_status join_neighbours(const learner *l, frame_list *list, const frame_data *data,
                                     frame_data *all, size_t *joined)
{
    SCOPED_BY(stretch_free) stretch s = {0};
    size_t pixels = voxels_in(data->info.size);
    *joined = 1;
    if (2 * frame_samples(data) <= pixels)
        TRY(read_stretch(l, list, data, MIN(divide_up(pixels, frame_samples(data)), MOST_NEIGHBOURS), &s));
    while (*joined < s.count && !same_trajectory(s.at, &s.at[*joined]))
        ++*joined;
    return frame_join(all, *joined > 1 ? s.at : data, *joined);
}

/* Frames along an axis of no known kind may be a movie too. */
static volute_status consider_temporal(learner *l, frame_list *list, const frame_data *data)
{
    calibration *c = &l->learnt->common;
    if (!c->measured.version || !hyper_needs_neighbours(c->coverage, data->info.coils))
        return VOLUTE_OK;
    SCOPED_BY(frame_free) frame_data other = {0};
    TRY(frame_list_locate(list));
    for (size_t step = 1; step < 2 * list->count && !other.k; step++) {
        size_t index = step % 2 ? data->index + (step + 1) / 2 : data->index - step / 2;
        volute_position at = list->positions[index < list->count ? index : 0];
        at.other = data->position.other;
        if (index < list->count && compare_but_for_time(&at, &data->position) == 0)
            TRY(frame_list_read(list, index, l->options, &other));
    }
    c->suggests_temporal = other.k && !same_trajectory(&other, data);
    return VOLUTE_OK;
}

static volute_status learn_for_frames(learner *l, frame_list *list, frame_data *data)
{
    volute_options untuned = *l->options;
    SCOPED_BY(frame_free) frame_data all = {0};
    size_t joined = 1;
    TRY(volute_options_set(&untuned, "tune", NULL));
    if (!options_say_as_is(l->options) && option(l->options, OPTION_METHOD)->choice == METHOD_HUBER)
        TRY(join_neighbours(l, list, data, &all, &joined));
    if (joined > 1) {
        TRY(learner_load(l, &all));
        TRY(plan_diagnose_for_series(l->plan, l->options));
    }
    TRY(learner_load(l, data));
    TRY(plan_calibrate(l->plan, &untuned));
    TRY(volute_calibration_save(&l->learnt, l->plan));
    /* A group's maps come from all of its frames. */
    if (list->count > 1)
        map_store_free(&l->learnt->groups);
    if (hyper_wants_tuning(l->options)) {
        /* Tuning needs the maps, and a group's maps need the rest of the calibration. */
        TRY(learner_add_maps(l, list, data));
        TRY(learner_load(l, data));
        TRY(plan_calibrate(l->plan, l->options));
        TRY(volute_calibration_save(&l->learnt, l->plan));
    }
    return consider_temporal(l, list, data);
}

typedef struct {
    joint_frame at[MOST_NEIGHBOURS];
} joint_stretch;

static void joint_stretch_free(joint_stretch *s)
{
    for (size_t i = 0; i < MOST_NEIGHBOURS; i++)
        joint_frame_free(&s->at[i]);
}

static volute_status tune_movie(learner *l, frame_list *list, const frame_data *data)
{
    SCOPED_BY(stretch_free) stretch s = {0};
    SCOPED_BY(joint_stretch_free) joint_stretch taken = {0};
    joint_frame *frames[MOST_NEIGHBOURS];
    TRY(read_stretch(l, list, data,
                     MIN(MOST_NEIGHBOURS, options_temporal_window(l->options, voxels_in(data->info.size))),
                     &s));
    for (size_t i = 0; i < s.count; i++) {
        TRY(learner_add_maps(l, list, &s.at[i]));
        TRY(learner_load(l, &s.at[i]));
        TRY(plan_take_frame(l->plan, l->options, frames[i] = &taken.at[i]));
    }
    TRY(plan_tune_jointly(l->plan, l->options, frames, s.count));
    return volute_calibration_save(&l->learnt, l->plan);
}

static volute_status learn_for_movie(learner *l, frame_list *list, const frame_data *data)
{
    SCOPED_BY(frame_free) frame_data all = {0};
    size_t joined = 1;
    TRY(join_neighbours(l, list, data, &all, &joined));
    /* The maps that the diagnosis estimates serve the group only if it has no further frames. */
    all.has_group = all.has_group && joined == list->count;
    TRY(learner_load(l, &all));
    TRY(plan_calibrate_for_movie(l->plan, l->options, frame_samples(data)));
    TRY(volute_calibration_save(&l->learnt, l->plan));
    return hyper_wants_tuning(l->options) && l->learnt->common.measured.version ? tune_movie(l, list, data)
                                                                                : VOLUTE_OK;
}

volute_status learner_calibrate(learner *l, frame_list *list, frame_data *data)
{
    if (l->learnt || !frame_has_signal(data))
        return VOLUTE_OK;
    volute_status status =
        options_say_temporal(l->options) ? learn_for_movie(l, list, data) : learn_for_frames(l, list, data);
    if (status != VOLUTE_OK)
        learner_free(l);
    return status;
}

volute_status learner_calibrate_on(learner *l, frame_list *list, size_t index)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    if (l->learnt)
        return VOLUTE_OK;
    if (index == THE_STRONGEST)
        TRY(frame_list_strongest(list, &index));
    TRY(frame_list_read(list, index, l->options, &data));
    return learner_calibrate(l, list, &data);
}

void learner_forget(learner *l)
{
    volute_calibration_destroy(l->learnt);
    l->learnt = NULL;
    if (l->plan)
        volute_plan_keep_calibration(l->plan, NULL);
}

void learner_free(learner *l)
{
    volute_plan_destroy(l->plan);
    volute_calibration_destroy(l->learnt);
    l->plan = NULL;
    l->learnt = NULL;
}
