#include "recon/series/parts.h"

#include "core/memory.h"
#include "core/options.h"
#include "core/platform/platform.h"
#include "core/text.h"
#include "recon/series/windows.h"

volute_status volute_series_part(const volute_options *options, size_t frames, size_t *first, size_t *count)
{
    const option_value *part = option(options, OPTION_PART);
    size_t which = part->present ? part->size[0] : 1, parts = part->present ? part->size[1] : 1;
    *first = (which - 1) * frames / parts;
    *count = which * frames / parts - *first;
    if (parts > MAX(frames, 1))
        return fail(VOLUTE_ERROR_INPUT, "--part %s makes more parts than the scan's %zu frame%s", part->text,
                    frames, plural(frames));
    return VOLUTE_OK;
}

static int by_movie(const void *a, const void *b, void *positions)
{
    size_t i = *(const size_t *)a, j = *(const size_t *)b;
    const volute_position *at = positions;
    int order = compare_but_for_time(&at[i], &at[j]);
    return order ? order : (i > j) - (i < j);
}

/* `indices` are the `count` frames of one movie. */
static volute_status choose_in_movie(const frame_list *list, const volute_options *options,
                                     const size_t *indices, size_t count, const size_t wanted[2],
                                     uint8_t *uses)
{
    size_t first = 0, end = count, frame = 0;
    const volute_scan *scan = NULL;
    while (first < count && indices[first] < wanted[0])
        first++;
    while (end > first && indices[end - 1] >= wanted[1])
        end--;
    if (first == end)
        return VOLUTE_OK;
    TRY(list->seek(list->user, indices[first], &scan, &frame));
    windows_around(windows_for(options, volute_scan_describe(scan)->size), count, &first, &end);
    for (size_t i = first; i < end; i++)
        uses[indices[i]] = i + 1 < end ? FRAME_READ : FRAME_ENDS_MOVIE;
    return VOLUTE_OK;
}

volute_status parts_choose_frames(frame_list *list, const volute_options *options, size_t first, size_t end,
                                  uint8_t *uses)
{
    SCOPED size_t *order = NULL;
    size_t longest = 0;
    TRY(frame_list_locate(list));
    TRY(ALLOCATE(order, list->count));
    for (size_t i = 0; i < list->count; i++)
        order[i] = i;
    platform_sort(order, list->count, sizeof *order, by_movie, list->positions);
    for (size_t i = 0, count; i < list->count; i += count) {
        for (count = 1;
             i + count < list->count &&
             compare_but_for_time(&list->positions[order[i]], &list->positions[order[i + count]]) == 0;)
            count++;
        TRY(choose_in_movie(list, options, order + i, count, (size_t[]){first, end}, uses));
        longest = MAX(longest, count);
    }
    /* A live frame depends on all that came before it. */
    for (size_t i = 0; option(options, OPTION_LIVE)->choice && i < list->count; i++)
        uses[i] = FRAME_READ;
    if (longest == 1 && list->count > 1)
        return ask("axes", "",
                   "--temporal needs frames that differ in time, and these %zu differ in slice, echo or set; "
                   "name the axis time in --axes, or cut frames with --frame-arms",
                   list->count);
    return VOLUTE_OK;
}
