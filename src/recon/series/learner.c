#include "recon/series/learner.h"

#include "core/options.h"
#include "recon/plan/outputs.h"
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
        WITH_FALLBACK(r, status, stage_correct(r, &f, &l->without_field, 0));
        TRY(status);
        TRY(pool_add(&pool, &f.corrected.problem, f.corrected.unit, contrast));
    }
    if (pool.unit == 0)
        return VOLUTE_OK;
    WITH_FALLBACK(r, status, estimate_from(r, &pool, &f.maps));
    return status ? status
                  : map_store_add(&l->learnt->groups, (group_entry){.group = like->group, .maps = f.maps});
}

static volute_status add_maps(learner *l, frame_list *list, frame_data *data)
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
    calibration_share(l->learnt, data);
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
    if (2 * frame_samples(data) <= pixels && !data->scan.terms.steps &&
        !option(l->options, OPTION_SHOT_PHASE)->choice)
        TRY(read_stretch(l, list, data, MIN(divide_up(pixels, frame_samples(data)), MOST_NEIGHBOURS), &s));
    while (*joined < s.count && !same_trajectory(s.at, &s.at[*joined]))
        ++*joined;
    return frame_join(all, *joined > 1 ? s.at : data, *joined);
}

/* Writes the index of the frame that differs from `of` only in being the slice's earliest echo, and then of
 * the next echo. An index is the list's count if there is no such frame. */
static void find_echoes(const frame_list *list, volute_position of, size_t echoes[2])
{
    echoes[0] = echoes[1] = list->count;
    for (size_t index = 0; index < list->count; index++) {
        const volute_position *at = &list->positions[index];
        of.echo = at->echo;
        if (at->time != of.time || compare_but_for_time(at, &of) != 0)
            continue;
        size_t later = index;
        for (int i = 0; i < 2 && later < list->count; i++) {
            size_t kept = echoes[i];
            bool is_earlier = kept == list->count || list->positions[later].echo < list->positions[kept].echo;
            echoes[i] = is_earlier ? later : kept;
            later = is_earlier ? kept : later;
        }
    }
}

/* Solves one echo, together with its neighbours in time if it is sparse. */
static volute_status solve_echo(learner *l, frame_list *list, size_t index, staged_frame *f)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    volute_options options = *options_or_defaults(NULL);
    static const option_id kept[] = {OPTION_AS_IS,          OPTION_SCALE,        OPTION_SHIFT,
                                     OPTION_GRADIENT_DELAY, OPTION_LARGEST_GRID, OPTION_FORCE_REPAIRS,
                                     OPTION_SKIP_REPAIRS,   OPTION_FIELD_OFFSET, OPTION_METHOD,
                                     OPTION_COIL_IMAGES};
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        options.values[kept[i]] = *option(l->options, kept[i]);
    TRY(frame_list_read(list, index, l->options, &data));
    TRY(join_neighbours(l, list, &data, &f->data, &(size_t){0}));
    TRY(add_maps(l, list, &f->data));
    return plan_solve(l->plan, f, &options, NULL);
}

/* Writes the time from one echo to the other. It is 0 if their times are not known. */
static volute_status echo_spacing(const learner *l, const frame_list *list, const size_t echoes[2],
                                  double *seconds)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    TRY(frame_list_read(list, echoes[0], l->options, &data));
    double first = data.clock.first_seconds;
    TRY(frame_list_read(list, echoes[1], l->options, &data));
    *seconds = data.clock.first_seconds - first;
    return VOLUTE_OK;
}

/* Leaves *hertz absent unless the slice has two echoes whose times are known and differ. */
static volute_status field_of_echoes(learner *l, frame_list *list, const frame_data *data,
                                     shared_array *hertz)
{
    SCOPED_BY(staged_free) staged_frame first = {0};
    SCOPED_BY(staged_free) staged_frame second = {0};
    SCOPED cfloat *images = NULL;
    const size_t *size = data->scan.grid.size;
    size_t echoes[2], coils = option(l->options, OPTION_COIL_IMAGES)->choice ? data->scan.coils : 1,
                      each = coils * voxels_in(size);
    TRY(frame_list_locate(list));
    find_echoes(list, data->position, echoes);
    double spacing = 0;
    if (echoes[1] < list->count)
        TRY(echo_spacing(l, list, echoes, &spacing));
    if (spacing == 0)
        return VOLUTE_OK;
    TRY(solve_echo(l, list, echoes[0], &first));
    TRY(solve_echo(l, list, echoes[1], &second));
    if (!has_signal(&first.data.scan) || !has_signal(&second.data.scan) ||
        !same_size(first.data.scan.grid.size, size) || !same_size(second.data.scan.grid.size, size))
        return VOLUTE_OK;
    TRY(ALLOCATE(images, 2 * each));
    TRY(output_image(&first, 1, images));
    TRY(output_image(&second, 1, images + each));
    TRY(shared_create(hertz, voxels_in(size), sizeof(float)));
    return volute_estimate_field_map((int)axes_for(size), size, coils, images, images + each, spacing,
                                     hertz->reals);
}

static volute_status find_slice_field(learner *l, frame_list *list, const frame_data *data)
{
    pipeline *r = &l->plan->pipeline;
    SCOPED_BY(staged_free) staged_frame f = {0};
    volute_status status = VOLUTE_OK;
    TRY(join_neighbours(l, list, data, &f.data, &(size_t){0}));
    TRY(field_of_echoes(l, list, data, &f.data.echo_field));
    WITH_FALLBACK(r, status, stage_correct(r, &f, l->options, 0));
    return status ? status
                  : map_store_add(&l->learnt->slices,
                                  (group_entry){.group = slice_of(&data->position),
                                                .field = f.diagnosis.accepted.of[REPAIR_found_field]});
}

volute_status learner_share(learner *l, frame_list *list, frame_data *data)
{
    if (!l->learnt)
        return VOLUTE_OK;
    if (data->shares_field && has_signal(&data->scan) &&
        !map_store_find(&l->learnt->slices, slice_of(&data->position)))
        TRY(find_slice_field(l, list, data));
    TRY(add_maps(l, list, data));
    calibration_share(l->learnt, data);
    return VOLUTE_OK;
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
    TRY(stage_correct(r, f, options, 0));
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
        TRY(calibrate(r, &f, joined, &l->without_field, false));
    staged_reset(&f);
    TRY(frame_copy(&f.data, data));
    TRY(calibrate(r, &f, 1, &l->without_field, true));
    /* A group's maps come from all of its frames. Tuning needs them, and they need the rest of the
     * calibration. */
    f.data.has_group = data->has_group && list->count == 1;
    TRY(calibration_save(&l->learnt, r, &f));
    if (hyper_wants_tuning(l->options) && option(l->options, OPTION_METHOD)->choice == METHOD_HUBER) {
        f.data.has_group = data->has_group;
        TRY(learner_share(l, list, &f.data));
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
    for (size_t i = 0; i < s.count; i++)
        TRY(learner_share(l, list, &s.at[i]));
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
    TRY(calibrate(r, &all, joined, &l->without_field, true));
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
    l->without_field = *l->options;
    TRY(volute_options_set(&l->without_field, "field-map", NULL));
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
