#include "recon/series/windows.h"

#include "core/memory.h"
#include "core/options.h"

/* On a beating heart with an eighth of the arms in each frame, a longer overlap gained nothing. */
enum { LONGEST_OVERLAP = 16 };

window_layout windows_for(const volute_options *options, const size_t size[3])
{
    size_t length = options_temporal_window(options, voxels_in(size));
    return (window_layout){length, length - MIN(length / 2, LONGEST_OVERLAP)};
}

void windows_around(window_layout layout, size_t count, size_t *first, size_t *end)
{
    size_t overlap = layout.length - layout.step,
           last = count > layout.length ? divide_up(count - layout.length, layout.step) : 0;
    *first = MIN((*first > overlap ? *first - overlap : 0) / layout.step, last) * layout.step;
    *end = MIN(MIN((*end - 1) / layout.step, last) * layout.step + layout.length, count);
}

static volute_status solve_window(movie_store *s, frame_run run, window_layout layout, bool is_last)
{
    movie_job job = {.is_cyclic = option(s->learner->options, OPTION_CYCLIC)->choice,
                     .overlap = layout.length - layout.step};
    if (job.is_cyclic && !is_last)
        return fail(
            VOLUTE_ERROR_OPTION,
            "--cyclic solves a whole cycle at once, and this one has more frames than --temporal-window %zu",
            layout.length);
    TRY(movies_solve(s, run, job));
    for (size_t i = 0; i < run.count; i++) {
        run.at[i]->is_final = is_last || i < layout.step;
        run.at[i]->is_needed = !run.at[i]->is_final;
    }
    return VOLUTE_OK;
}

volute_status windows_advance(movie_store *s, movie *m)
{
    window_layout layout = windows_for(s->learner->options, m->first.scan.grid.size);
    if (!m->has_ended && m->held <= layout.length)
        return VOLUTE_OK;
    SCOPED_BY(frame_run_free) frame_run run = {0};
    TRY(movies_needed(s, m, &run));
    frame_run rest = run;
    /* Only a further frame shows that a full window is not the last. */
    if (rest.count > layout.length) {
        TRY(solve_window(s, (frame_run){run.at, layout.length}, layout, false));
        rest = (frame_run){run.at + layout.step, run.count - layout.step};
    }
    if (m->has_ended && rest.count)
        TRY(solve_window(s, rest, layout, true));
    return movies_deliver(s);
}
