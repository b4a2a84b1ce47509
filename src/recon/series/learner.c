#include "recon/series/learner.h"

#include "core/options.h"
#include "recon/plan/solving.h"

/* A long series gives evenly spaced frames of each contrast to its maps, up to about this many samples of a
 * coil. */
enum { MOST_SAMPLES = 1 << 19, FEWEST_FRAMES = 4 };

/* This many frames around one stand in for it, and a movie is tuned on as many. */
enum { MOST_NEIGHBOURS = 16 };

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

static volute_status estimate_from(pipeline *r, const centre_pool *pool, coil_maps *maps)
{
    SCOPED_BY(centre_free) kspace_centre centre = {.solver = &r->driver.centre};
    double began = stage_begin(&r->driver.clock);
    TRY(centre_of_pool(&centre, pool));
    TRY(maps_estimate(maps, &centre, r->calibration.measurement.reference, r->driver.told, NULL, NULL));
    stage_end(&r->driver.clock, STAGE_MAPS, began);
    return VOLUTE_OK;
}

static volute_status estimate_for_group(learner *l, const frame_list *list, contrast_list *found,
                                        const frame_data *like)
{
    pipeline *r = &l->plan->pipeline;
    SCOPED_BY(pool_free) centre_pool pool = {0};
    SCOPED_BY(staged_free) staged_frame f = {0};
    volute_status status = VOLUTE_OK;
    size_t seen[MAX_CONTRASTS] = {0},
           room = MAX(MOST_SAMPLES / (frame_samples(like) * found->count), FEWEST_FRAMES);
    for (size_t index = 0; index < list->count; index++) {
        size_t contrast = contrast_of(found, &list->positions[index], like->group, l->options);
        if (contrast == MAX_CONTRASTS)
            continue;
        /* A fixed stride could fall into step with a trajectory that repeats, and meet the same arms each
         * time. */
        if (golden_share(seen[contrast]++) * (double)found->frames[contrast] >= (double)room)
            continue;
        TRY(frame_list_read(list, index, l->options, &f.data));
        if (!has_signal(&f.data.scan))
            continue;
        WITH_FALLBACK(r, status, stage_correct(r, &f, l->options, 0));
        TRY(status);
        TRY(pool_add(&pool, &f.corrected.problem, f.corrected.unit, contrast));
    }
    if (pool.unit == 0)
        return VOLUTE_OK;
    WITH_FALLBACK(r, status, estimate_from(r, &pool, &f.maps));
    return status ? status : map_store_add(&l->learnt->groups, like->group, &f.maps);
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
    const coil_maps *maps = map_store_find(&l->learnt->groups, data->group);
    if (maps)
        maps_assign(&data->group_maps, *maps);
    return VOLUTE_OK;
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
    return shared_equal(a->scan.first.at.k, b->scan.first.at.k);
}

/* Reads `most` frames around `middle`, or as many as there are.  */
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
        shared_merge(&next->scan.maps.values, middle->scan.maps.values);
        s->count += next->scan.readout == middle->scan.readout && next->scan.coils == middle->scan.coils &&
                    has_signal(&next->scan);
    }
    return VOLUTE_OK;
}

/* A few arms fit any model. So a sparse frame is joined to those next to it, until they have a sample for
 * each pixel or their arms repeat. *joined is how many frames that took. */
static volute_status join_neighbours(const learner *l, frame_list *list, const frame_data *data,
                                     frame_data *all, size_t *joined)
{
    SCOPED_BY(stretch_free) stretch s = {0};
    size_t pixels = voxels_in(data->scan.grid.size);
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
    if (!c->measured.version || !hyper_needs_neighbours(c->measurement.coverage, data->scan.coils))
        return VOLUTE_OK;
    SCOPED_BY(frame_free) frame_data other = {0};
    TRY(frame_list_locate(list));
    for (size_t step = 1; step < 2 * list->count && !other.scan.coils; step++) {
        size_t index = step % 2 ? data->index + (step + 1) / 2 : data->index - step / 2;
        volute_position at = list->positions[index < list->count ? index : 0];
        at.other = data->position.other;
        if (index < list->count && compare_but_for_time(&at, &data->position) == 0)
            TRY(frame_list_read(list, index, l->options, &other));
    }
    c->suggests_temporal = other.scan.coils && !same_trajectory(&other, data);
    return VOLUTE_OK;
}

/* Calibrates on a frame that may be several, laid end to end. The later frames keep what is found. */
static volute_status calibrate(pipeline *r, staged_frame *all, size_t joined, const volute_options *options,
                               bool measures)
{
    volute_status status = VOLUTE_OK;
    r->has_several_frames = joined > 1;
    WITH_FALLBACK(r, status, measures ? stage_measure(r, all, options) : stage_correct(r, all, options, 0));
    r->has_several_frames = false;
    r->keeps_calibration = true;
    return status;
}

static volute_status tune_on_frame(pipeline *r, staged_frame *f, const volute_options *options)
{
    problem p;
    TRY(stage_maps(r, f, options, &p));
    return stage_tune(r, f, &p, options);
}

static volute_status learn_for_frames(learner *l, frame_list *list, const frame_data *data)
{
    pipeline *r = &l->plan->pipeline;
    SCOPED_BY(staged_free) staged_frame f = {0};
    volute_status status = VOLUTE_OK;
    size_t joined = 1;
    if (!options_say_as_is(l->options) && option(l->options, OPTION_METHOD)->choice == METHOD_HUBER)
        TRY(join_neighbours(l, list, data, &f.data, &joined));
    if (joined > 1)
        TRY(calibrate(r, &f, joined, l->options, false));
    staged_reset(&f);
    TRY(frame_copy(&f.data, data));
    TRY(calibrate(r, &f, 1, l->options, true));
    /* A group's maps come from all of its frames. Tuning needs them, and they need the rest of the
     * calibration. */
    f.data.has_group = data->has_group && list->count == 1;
    TRY(calibration_save(&l->learnt, r, &f));
    if (hyper_wants_tuning(l->options) && option(l->options, OPTION_METHOD)->choice == METHOD_HUBER) {
        f.data.has_group = data->has_group;
        TRY(learner_add_maps(l, list, &f.data));
        WITH_FALLBACK(r, status, tune_on_frame(r, &f, l->options));
        TRY(status);
        TRY(calibration_save(&l->learnt, r, &f));
    }
    return consider_temporal(l, list, data);
}

static volute_status tune_on_stretch(learner *l, frame_list *list, const frame_data *data)
{
    pipeline *r = &l->plan->pipeline;
    SCOPED_BY(stretch_free) stretch s = {0};
    SCOPED staged_frame *staged = NULL;
    staged_frame *frames[MOST_NEIGHBOURS];
    volute_status status = VOLUTE_OK;
    TRY(read_stretch(
        l, list, data,
        MIN(MOST_NEIGHBOURS, options_temporal_window(l->options, voxels_in(data->scan.grid.size))), &s));
    TRY(learner_add_maps(l, list, &s.at[s.count - 1]));
    TRY(ALLOCATE(staged, s.count));
    for (size_t i = 0; i < s.count; i++) {
        frames[i] = &staged[i];
        staged[i].data = s.at[i];
        s.at[i] = (frame_data){0};
    }
    WITH_FALLBACK(r, status, tune_movie(r, &(movie_job){.frames = frames, .count = s.count}, l->options));
    for (size_t i = 0; i < s.count; i++)
        staged_free(&staged[i]);
    calibration_assign(&l->learnt->common, &r->calibration);
    return status;
}

static volute_status learn_for_movie(learner *l, frame_list *list, const frame_data *data)
{
    pipeline *r = &l->plan->pipeline;
    SCOPED_BY(staged_free) staged_frame all = {0};
    size_t joined = 1;
    TRY(join_neighbours(l, list, data, &all.data, &joined));
    /* The maps that the diagnosis estimates serve the group only if it has no further frames. */
    all.data.has_group = all.data.has_group && joined == list->count;
    TRY(calibrate(r, &all, joined, l->options, true));
    if (r->calibration.measured.version)
        TRY(measure_movie(&r->calibration.measurement, &all.corrected.problem, frame_samples(data)));
    TRY(calibration_save(&l->learnt, r, &all));
    return hyper_wants_tuning(l->options) && r->calibration.measured.version ? tune_on_stretch(l, list, data)
                                                                             : VOLUTE_OK;
}

volute_status learner_calibrate(learner *l, frame_list *list, frame_data *data)
{
    if (l->learnt || !has_signal(&data->scan))
        return VOLUTE_OK;
    volute_status status =
        options_say_temporal(l->options) ? learn_for_movie(l, list, data) : learn_for_frames(l, list, data);
    if (status != VOLUTE_OK)
        learner_forget(l);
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
    l->plan->pipeline.keeps_calibration = false;
}

void learner_free(learner *l)
{
    volute_plan_destroy(l->plan);
    volute_calibration_destroy(l->learnt);
}
