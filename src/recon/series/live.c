#include "recon/series/live.h"

#include "core/memory.h"
#include "core/options.h"

enum { OPEN_FRAMES = 3, STEP_ITERATIONS = 3 };

/* What is learnt of a movie is learnt again when it has 9 and 27 frames. The solutions then no longer fit, so
 * the latest frames are solved from zero. */
enum { SECOND_CALIBRATION = 9, LAST_CALIBRATION = 27, RESTART_FRAMES = 6, RESTART_ITERATIONS = 12 };

/* So many frames of other movies may come before a frame is made final without waiting for its own. */
enum { MOST_WAITING = 256 };

static bool is_first_of_its_group(const movie_store *s, const movie *m)
{
    const movie *first = s->movies;
    while (!same_group(first->first.group, m->first.group))
        first = first->next;
    return first == m;
}

/* The first movie gives the calibration, and each group's first its maps. */
static void learn_again(movie_store *s, const movie *m)
{
    if (!s->learner->learnt || !is_first_of_its_group(s, m))
        return;
    s->generation++;
    for (movie *other = s->movies; other; other = other->next)
        if (m != s->movies && !same_group(other->first.group, m->first.group) &&
            other->generation + 1 == s->generation)
            other->generation = s->generation;
    if (m != s->movies) {
        map_store_remove(&s->learner->learnt->groups, m->first.group);
        map_store_remove(&s->learner->learnt->slices, slice_of(&m->first.position));
        return;
    }
    learner_forget(s->learner);
}

static size_t count_open(frame_run run)
{
    size_t open = 0;
    while (open < run.count && !run.at[run.count - 1 - open]->is_final)
        open++;
    return open;
}

static volute_status solve_latest(movie_store *s, movie *m, frame_run run, double deadline)
{
    const volute_options *options = s->learner->options;
    size_t open = count_open(run);
    shared_array anchor = open < run.count ? run.at[run.count - open - 1]->staged.images : NO_ARRAY;
    bool restarts = !anchor.values || m->generation != s->generation;
    int asked = option(options, OPTION_ITERATIONS)->set ? (int)option(options, OPTION_ITERATIONS)->number
                                                        : STEP_ITERATIONS;
    movie_job job = {.anchor = anchor, .warm = true, .limit = asked, .deadline = deadline};
    if (restarts)
        job = (movie_job){.limit = MAX(asked, RESTART_ITERATIONS)};
    size_t count = restarts ? MAX(MIN(run.count, RESTART_FRAMES), open) : open;
    frame_run latest = {run.at + run.count - count, count};
    TRY(movies_solve(s, latest, job, SHORTAGE_LEAVES));
    m->generation = s->generation;
    return VOLUTE_OK;
}

/* Solves the movie's open frames, and makes all but the last `left_open` of them final. */
static volute_status settle(movie_store *s, movie *m, size_t left_open, double deadline)
{
    SCOPED_BY(frame_run_free) frame_run run = {0};
    TRY(movies_needed(s, m, &run));
    if (count_open(run) > left_open)
        TRY(solve_latest(s, m, run, deadline));
    for (size_t i = 0; i + left_open < run.count; i++) {
        size_t age = run.count - i;
        run.at[i]->is_final = true;
        run.at[i]->is_needed =
            !m->has_ended && (age <= RESTART_FRAMES ||
                              (m->seen < LAST_CALIBRATION && has_signal(&run.at[i]->staged.data.scan)));
    }
    return VOLUTE_OK;
}

/* Frames are delivered in order. So one whose movie has stopped coming must not hold up the others. */
static movie *find_straggler(const movie_store *s)
{
    size_t open = 0;
    while (open < s->count && s->frames[open]->is_final)
        open++;
    for (size_t i = open; i < s->count; i++)
        if (s->frames[i]->is_final || i - open >= MOST_WAITING)
            return s->frames[open]->of;
    return NULL;
}

volute_status live_advance(movie_store *s, movie *m)
{
    double deadline = s->pace > 0 ? now_seconds() + s->pace : 0;
    if (!m->has_ended && has_signal(&s->frames[s->count - 1]->staged.data.scan)) {
        m->seen++;
        if (m->seen == OPEN_FRAMES || m->seen == SECOND_CALIBRATION || m->seen == LAST_CALIBRATION)
            learn_again(s, m);
    }
    TRY(settle(s, m, m->has_ended ? 0 : OPEN_FRAMES - 1, deadline));
    for (movie *late; (late = find_straggler(s));)
        TRY(settle(s, late, 0, deadline));
    return movies_deliver(s);
}
