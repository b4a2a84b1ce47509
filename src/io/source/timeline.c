#include "io/source/timeline.h"

#include "core/options.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/source/interpretation.h"

volute_status source_position(const scan_source *source, size_t index, volute_position *position)
{
    position->struct_size = sizeof *position;
    if (!source_has_scan_for_each(source))
        return volute_scan_position(source->scan, index, position);
    *position = mrd_position(&source->heads[index]);
    return VOLUTE_OK;
}

static bool is_same_but_for_time(const volute_position *a, const volute_position *b)
{
    return a->slice == b->slice && a->echo == b->echo && a->set == b->set && a->other == b->other;
}

/* Finds the first frame that is the first one's successor in time, or else gives 0. */
static volute_status find_successor(const scan_source *source, size_t *found, double *steps)
{
    volute_position first, next;
    TRY(source_position(source, 0, &first));
    for (*found = 1; *found < source->info.frames; ++*found) {
        TRY(source_position(source, *found, &next));
        if (is_same_but_for_time(&first, &next)) {
            /* MRD's time has the repetition in its upper half. */
            size_t apart = MAX(next.time, first.time) - MIN(next.time, first.time);
            *steps = (double)(source_has_scan_for_each(source) && apart > UINT16_MAX ? apart >> 16 : apart);
            return VOLUTE_OK;
        }
    }
    *found = 0;
    return VOLUTE_OK;
}

static volute_status settle_time(scan_source *source)
{
    placement *place = &source->place;
    size_t successor = 0;
    double steps = 1, given = source->info.frame_seconds;
    TRY(find_successor(source, &successor, &steps));
    place->per_moment = successor && source->info.frames % successor == 0 ? successor : 1;
    if (!isnan(given)) {
        place->frame_seconds =
            given *
            (successor
                 ? steps
                 : fabs((double)value_range(option(source->options, OPTION_FRAMES), SIZE_MAX / 2).step));
    } else if (successor && source_has_scan_for_each(source)) {
        /* Stamps are coarse, so they are read as far apart as the movie allows. */
        size_t last = place->per_moment == successor ? source->info.frames - successor : successor,
               frames = last / successor;
        volute_position first, end;
        TRY(source_position(source, 0, &first));
        TRY(source_position(source, last, &end));
        bool spans =
            is_same_but_for_time(&first, &end) && source->heads[last].idx.phase == source->heads[0].idx.phase;
        frames = spans ? frames : 1;
        place->frame_seconds = mrd_seconds_between(&source_readouts(source)->session.header, source->heads,
                                                   &source->heads[spans ? last : successor],
                                                   (double)(source->info.arms * frames) * steps) /
                               (double)frames;
    } else {
        place->frame_seconds *= steps;
    }
    if (isnan(given) && successor && place->frame_seconds > 0)
        APPEND(source->summary, "; %.4g ms from frame to frame", 1e3 * place->frame_seconds);
    return VOLUTE_OK;
}

/* Plain arrays tell their slices only by the names of their axes. */
static volute_status settle_slices(scan_source *source)
{
    size_t frames = source->place.heads ? 0 : source->info.frames, run = 0, count = 0, first = 0;
    for (size_t frame = 0; frame < frames; frame++) {
        volute_position at;
        TRY(source_position(source, frame, &at));
        first = frame ? first : at.slice;
        if (!run && at.slice != first)
            run = frame;
        if (run && !count && at.slice == first)
            count = (frame + run - 1) / run;
    }
    source->place.slice_run = run;
    source->place.slice_count = count || !run ? count : (frames + run - 1) / run;
    return VOLUTE_OK;
}

volute_status source_settle_timeline(scan_source *source)
{
    placement *place = &source->place;
    size_t count = 0;
    source->all_frames = source->info.frames;
    TRY(settle_time(source));
    TRY(settle_slices(source));
    TRY(volute_series_part(source->options, source->all_frames, &place->first_frame, &count));
    place->is_part = option(source->options, OPTION_PART)->present && source->all_frames > 1;
    if (!place->is_part)
        return VOLUTE_OK;
    APPEND(source->summary, "; this part is frames %zu:%zu", place->first_frame, place->first_frame + count);
    source->info.frames = count;
    if (place->first_frame % place->per_moment || count % place->per_moment)
        place->per_moment = 1;
    if (place->heads) {
        place->heads += place->first_frame;
        place->slices = count_slices(place->heads, count);
    }
    return VOLUTE_OK;
}
