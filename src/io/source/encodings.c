#include "io/source/encodings.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "io/source/interpretation.h"

typedef enum { BY_SET, BY_ECHO, BY_ORDER } pairing;

static size_t *coordinate(volute_position *at, pairing by)
{
    return by == BY_SET ? &at->set : by == BY_ECHO ? &at->echo : &at->other;
}

/* Returns how many values the coordinate takes, up to 3. */
static int count_values(volute_position *positions, size_t frames, pairing by)
{
    size_t first = *coordinate(positions, by), second = first;
    for (size_t i = 1; i < frames; i++) {
        size_t value = *coordinate(&positions[i], by);
        if (value != first && second != first && value != second)
            return 3;
        second = value != first ? value : second;
    }
    return second != first ? 2 : 1;
}

static volute_status pair_by(encoding_list *list, volute_position *positions, size_t frames, pairing by)
{
    size_t reference = *coordinate(positions, by), next = 0;
    for (size_t i = 0; i < frames; i++) {
        list->is_encoded[i] = *coordinate(&positions[i], by) != reference;
        *coordinate(&positions[i], by) = 0;
    }
    for (size_t i = 0; i < frames; i++) {
        if (list->is_encoded[i])
            continue;
        while (next < frames && !list->is_encoded[next])
            next++;
        if (next == frames || memcmp(&positions[i], &positions[next], sizeof *positions) != 0)
            break;
        list->partners[i] = next;
        list->partners[next++] = i;
        list->pairs++;
    }
    return 2 * list->pairs == frames
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "the two encodings do not have the same frames: %zu of %zu pair up",
                      2 * list->pairs, frames);
}

static volute_status pair_within(encoding_list *list)
{
    scan_source *source = list->sources;
    size_t frames = source->info.frames;
    SCOPED volute_position *positions = NULL;
    TRY(ALLOCATE(positions, frames));
    for (size_t i = 0; i < frames; i++)
        TRY(source_position(source, i, &positions[i]));
    pairing by = BY_SET;
    while (by < BY_ORDER && count_values(positions, frames, by) == 1)
        by++;
    if (count_values(positions, frames, by) != 2 || (by == BY_ORDER && frames != 2))
        return fail(VOLUTE_ERROR_INPUT,
                    "the scan's %zu frame%s not two encodings; name a second file, name their axis set in "
                    "--axes, or pick two with --frames",
                    frames, frames == 1 ? " is" : "s are");
    if (by == BY_ORDER)
        TRY(volute_options_set(source->options, "share-maps", "all"));
    return pair_by(list, positions, frames, by);
}

/* The series has the two sources' frames in turn. */
static volute_status pair_across(encoding_list *list)
{
    const volute_scan_info *a = &list->sources[0].info, *b = &list->sources[1].info;
    if (memcmp(a->size, b->size, sizeof a->size) != 0 || a->coils != b->coils || a->frames != b->frames)
        return fail(VOLUTE_ERROR_INPUT,
                    "the encodings differ: %zu frame%s of %s with %zu coil%s, and %zu of %s with %zu",
                    a->frames, plural(a->frames), size_label_of(a->size).text, a->coils, plural(a->coils),
                    b->frames, size_label_of(b->size).text, b->coils);
    list->pairs = a->frames;
    for (size_t i = 0; i < 2 * list->pairs; i++) {
        list->is_encoded[i] = i % 2;
        list->partners[i] = i ^ 1;
    }
    return VOLUTE_OK;
}

static volute_status place_pairs(encoding_list *list)
{
    const scan_source *source = list->sources;
    list->place = source->place;
    if (list->source_count > 1)
        return VOLUTE_OK;
    /* Encodings that take turns are of one moment. */
    if (list->partners[0] < list->place.per_moment)
        list->place.per_moment /= 2;
    if (list->partners[0] < list->place.slice_run)
        list->place.slice_run /= 2;
    if (!source->heads)
        return VOLUTE_OK;
    TRY(ALLOCATE(list->heads, list->pairs));
    for (size_t i = 0, pair = 0; pair < list->pairs; i++)
        if (!list->is_encoded[i])
            list->heads[pair++] = source->heads[i];
    list->place.heads = list->heads;
    list->place.slices = count_slices(list->heads, list->pairs);
    return VOLUTE_OK;
}

volute_status encodings_find(encoding_list *list, scan_source *sources, size_t count,
                             const volute_options *options)
{
    *list = (encoding_list){.sources = sources, .source_count = count};
    if (option(options, OPTION_PART)->present || option(options, OPTION_COIL_IMAGES)->choice ||
        option(options, OPTION_SHARE_MAPS)->choice == SHARE_NONE)
        return fail(VOLUTE_ERROR_OPTION, "velocity needs both encodings under the same coil maps, and so "
                                         "takes neither --part, --coil-images nor --share-maps none");
    for (size_t i = 0; i < count; i++) {
        sources[i].encoding = count > 1 ? i + 1 : 0;
        TRY(volute_source_read(&sources[i], options));
        if (source_has_unknowns(&sources[i]))
            return fail(VOLUTE_ERROR_OPTION, "velocity needs one image for each encoding, and so takes "
                                             "neither --basis, --dictionary nor --water-fat");
    }
    /* Gridding takes each frame's phase from maps of its own. */
    if (option(options, OPTION_METHOD)->choice == METHOD_GRIDDING && sources->info.coils > 1 &&
        !sources->info.has_maps)
        return fail(VOLUTE_ERROR_OPTION, "velocity by gridding needs --maps for several coils");
    size_t frames = count * sources->info.frames;
    TRY(ALLOCATE(list->partners, frames));
    TRY(ALLOCATE(list->is_encoded, frames));
    TRY(count > 1 ? pair_across(list) : pair_within(list));
    list->waiting = allocate(frames, sizeof(cfloat *));
    return list->waiting ? place_pairs(list) : VOLUTE_ERROR_MEMORY;
}

static volute_status seek(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    const encoding_list *list = user;
    return volute_source_seek(&list->sources[index % list->source_count], index / list->source_count, scan,
                              frame);
}

volute_status encodings_feed(encoding_list *list, volute_series *series)
{
    return volute_series_run(series, 2 * list->pairs, seek, list);
}

volute_status encodings_take(encoding_list *list, const volute_frame *frame, encoding_pair_fn *take,
                             void *user)
{
    size_t own = frame->index, other = list->partners[own];
    TRY(ALLOCATE(list->waiting[own], frame->size[0] * frame->size[1] * frame->size[2]));
    source_crop(list->sources, frame->image, 1, list->waiting[own]);
    if (!list->waiting[other])
        return VOLUTE_OK;
    bool is_encoded = list->is_encoded[own];
    volute_status status =
        take(user, list->waiting[is_encoded ? other : own], list->waiting[is_encoded ? own : other]);
    release(&list->waiting[own]);
    release(&list->waiting[other]);
    return status;
}

void encodings_free(encoding_list *list)
{
    for (size_t i = 0; list->waiting && i < 2 * list->pairs; i++)
        free(list->waiting[i]);
    release(&list->waiting);
    release(&list->partners);
    release(&list->is_encoded);
    release(&list->heads);
}
