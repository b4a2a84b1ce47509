#include "recon/series/windows.h"

#include "core/memory.h"
#include "core/options.h"

/* On a beating heart with an eighth of the arms in each frame, a longer overlap gained nothing. */
enum { LONGEST_OVERLAP = 16 };

/* The first is the least that --temporal-window takes. The solver holds at least the second for each frame.
 */
enum { SHORTEST_WINDOW = 4, IMAGES_OF_A_FRAME = 8 };

/* If even the shortest window fails, the whole one is tried again, and may then leave the device. */
#define NONE_FITS SIZE_MAX

static window_layout layout_of(size_t length)
{
    return (window_layout){length, length - MIN(length / 2, LONGEST_OVERLAP)};
}

window_layout windows_for(const volute_options *options, const size_t size[3])
{
    return layout_of(options_temporal_window(options, voxels_in(size)));
}

void windows_around(window_layout layout, size_t count, size_t *first, size_t *end)
{
    size_t overlap = layout.length - layout.step,
           last = count > layout.length ? divide_up(count - layout.length, layout.step) : 0;
    *first = MIN((*first > overlap ? *first - overlap : 0) / layout.step, last) * layout.step;
    *end = MIN(MIN((*end - 1) / layout.step, last) * layout.step + layout.length, count);
}

static device *device_of(const movie_store *s)
{
    return s->learner->plan->pipeline.driver.whole.on.device;
}

/* A device that takes over gets the whole window again. */
static window_layout layout_now(const movie_store *s, const movie *m)
{
    window_layout whole = windows_for(s->learner->options, m->first.scan.grid.size);
    return s->short_of == device_of(s) && s->short_window < whole.length ? layout_of(s->short_window) : whole;
}

/* Returns a number of frames beyond which a window surely does not fit. Some drivers would not refuse it, but
 * page it in and out of the host's memory. */
static size_t most_frames(const device *dev, const movie *m)
{
    size_t bytes = voxels_in(m->first.scan.grid.size) * sizeof(cfloat);
    return is_native(dev) ? SIZE_MAX
                          : MIN(dev->info.memory_bytes / IMAGES_OF_A_FRAME, dev->max_allocation) / bytes;
}

/* Goes from a window of `tried` frames to one of `length`. That leaves room, and so the scratch space starts
 * large again. */
static void shorten(movie_store *s, size_t tried, size_t length)
{
    s->short_window = tried > SHORTEST_WINDOW ? MAX(length, SHORTEST_WINDOW) : NONE_FITS;
    s->short_of = device_of(s);
    scratch_lift(&device_of(s)->scratch);
}

/* Solves the first window of `rest`, and takes the frames that are final out of that. If the device has too
 * little memory, it only shortens the windows. */
static volute_status solve_window(movie_store *s, const movie *m, frame_run *rest)
{
    window_layout layout = layout_now(s, m);
    frame_run run = {rest->at, MIN(rest->count, layout.length)};
    movie_job job = {.is_cyclic = option(s->learner->options, OPTION_CYCLIC)->choice,
                     .overlap = layout.length - layout.step};
    bool is_last = run.count == rest->count,
         can_shrink = !job.is_cyclic && (s->short_of != device_of(s) || s->short_window != NONE_FITS),
         is_short = layout.length < windows_for(s->learner->options, m->first.scan.grid.size).length;
    if (job.is_cyclic && !is_last)
        return fail(
            VOLUTE_ERROR_OPTION,
            "--cyclic solves a whole cycle at once, and this one has more frames than --temporal-window %zu",
            layout.length);
    if (can_shrink && run.count > most_frames(device_of(s), m)) {
        shorten(s, run.count, most_frames(device_of(s), m));
        return VOLUTE_OK;
    }
    volute_status status = movies_solve(s, run, job, can_shrink ? SHORTAGE_FAILS_LAST : SHORTAGE_LEAVES);
    if (can_shrink && is_shortage(status)) {
        shorten(s, run.count, 2 * run.count / 3);
        return VOLUTE_OK;
    }
    TRY(status);
    size_t final = is_last ? run.count : layout.step;
    for (size_t i = 0; i < run.count; i++) {
        run.at[i]->is_final = i < final;
        run.at[i]->is_needed = i >= final;
        if (is_short)
            run.at[i]->staged.short_window = layout.length;
    }
    *rest = (frame_run){rest->at + final, rest->count - final};
    return VOLUTE_OK;
}

volute_status windows_advance(movie_store *s, movie *m)
{
    if (!m->has_ended && m->held <= layout_now(s, m).length)
        return VOLUTE_OK;
    SCOPED_BY(frame_run_free) frame_run run = {0};
    TRY(movies_needed(s, m, &run));
    /* Only a further frame shows that a full window is not the last. */
    for (frame_run rest = run; rest.count > (m->has_ended ? 0 : layout_now(s, m).length);)
        TRY(solve_window(s, m, &rest));
    return movies_deliver(s);
}
