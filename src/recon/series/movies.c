#include "recon/series/movies.h"

#include "core/options.h"

static volute_status check_alike(const frame_data *first, frame_data *data)
{
    const problem *a = &first->scan;
    problem *b = &data->scan;
    const char *differs = NULL;
    shared_merge(&b->maps.values, a->maps.values);
    if (!same_grid(a->grid, b->grid) || a->coils != b->coils)
        differs = "size or coils";
    else if (!shared_equal(a->maps.values, b->maps.values))
        differs = "--maps";
    else if (!shared_equal(a->field.hertz, b->field.hertz) || !shared_equal(a->field.decay, b->field.decay))
        differs = "--field-map or --r2star";
    else if (!shared_equal(a->first.at.times, b->first.at.times))
        differs = "readout's timing";
    return differs
               ? fail(VOLUTE_ERROR_INPUT,
                      "frames %zu and %zu differ in their %s; --temporal needs the same throughout a movie",
                      first->index, data->index, differs)
               : VOLUTE_OK;
}

static volute_status find_movie(movie_store *s, frame_data *data, movie **found)
{
    movie **at = &s->movies;
    while (*at && ((*at)->has_ended || compare_but_for_time(&(*at)->first.position, &data->position) != 0))
        at = &(*at)->next;
    if (*at)
        return check_alike(&(*found = *at)->first, data);
    TRY(ALLOCATE(*at, 1));
    *found = *at;
    TRY(frame_copy(&(*at)->first, data));
    shared_release(&(*at)->first.scan.first.samples);
    return VOLUTE_OK;
}

volute_status movies_hold(movie_store *s, staged_frame *frame, bool is_wanted, movie **its)
{
    held_frame *f = NULL;
    TRY(find_movie(s, &frame->data, its));

    TRY(grow(&s->frames, &s->capacity, s->count + 1, sizeof(held_frame *)));
    TRY(ALLOCATE(f, 1));
    *f = (held_frame){.staged = *frame, .of = *its, .is_wanted = is_wanted, .is_needed = true};
    *frame = (staged_frame){0};
    s->frames[s->count++] = f;
    f->of->held++;
    return VOLUTE_OK;
}

volute_status movies_needed(const movie_store *s, const movie *m, frame_run *run)
{
    *run = (frame_run){allocate(m->held, sizeof(held_frame *)), 0};
    for (size_t i = 0; run->at && i < s->count; i++)
        if (s->frames[i]->of == m && s->frames[i]->is_needed)
            run->at[run->count++] = s->frames[i];
    return run->at ? VOLUTE_OK : VOLUTE_ERROR_MEMORY;
}

/* Makes sure of the calibration, and of the frame's maps. */
static volute_status calibrate(movie_store *s, held_frame *f)
{
    learner *l = s->learner;
    SCOPED_BY(frame_list_free) frame_list held = {.count = s->count};
    if (!s->whole) {
        held.held = allocate(s->count, sizeof(frame_data *));
        if (!held.held)
            return VOLUTE_ERROR_MEMORY;
        for (size_t i = 0; i < s->count; i++)
            held.held[i] = &s->frames[i]->staged.data;
        TRY(learner_calibrate_on(l, &held, THE_STRONGEST));
    }
    return learner_share(l, s->whole ? s->whole : &held, &f->staged.data);
}

typedef struct {
    learner *learner;
    movie_job job;
    shortage_rule on_shortage;
} movie_task;

static volute_status solve_task(void *argument)
{
    const movie_task *task = argument;
    pipeline *r = &task->learner->plan->pipeline;
    volute_status status = VOLUTE_OK;
    r->on_shortage = task->on_shortage;
    WITH_FALLBACK(r, status, solve_movie(r, &task->job, task->learner->options));
    r->on_shortage = SHORTAGE_LEAVES;
    return status;
}

volute_status movies_solve(movie_store *s, frame_run run, movie_job job, shortage_rule on_shortage)
{
    learner *l = s->learner;
    SCOPED staged_frame **frames = allocate(run.count, sizeof(staged_frame *));
    if (!frames)
        return VOLUTE_ERROR_MEMORY;
    for (size_t i = 0; i < run.count; i++)
        frames[i] = &run.at[i]->staged;
    TRY(calibrate(s, run.at[run.count - 1]));
    for (size_t i = 0; l->learnt && i < run.count; i++)
        calibration_share(l->learnt, &frames[i]->data);
    job.frames = frames;
    job.count = run.count;
    if (!l->learnt)
        return VOLUTE_OK;
    movie_task task = {l, job, on_shortage};
    /* The CPU's cores are all busy with the solve. */
    if (!s->ahead || is_native(l->plan->pipeline.driver.whole.on.device))
        return solve_task(&task);
    return read_ahead_during(s->ahead, run.count, solve_task, &task);
}

/* A frame that has no images has no signal, nor any neighbour to borrow from. */
static volute_status present(movie_store *s, staged_frame *f)
{
    volute_options untuned = *s->learner->options;
    if (!f->images.values) {
        TRY(volute_options_set(&untuned, "tune", NULL));
        TRY(plan_solve(s->learner->plan, f, &untuned, NULL));
    }
    return deliver_frame(s->to, s->learner->plan, f, s->learner->options);
}

static void drop(held_frame *f)
{
    f->of->held--;
    staged_free(&f->staged);
    free(f);
}

static void drop_ended_movies(movie_store *s)
{
    for (movie **at = &s->movies, *m; (m = *at);) {
        if (m->held || !m->has_ended) {
            at = &m->next;
            continue;
        }
        *at = m->next;
        frame_free(&m->first);
        free(m);
    }
}

volute_status movies_deliver(movie_store *s)
{
    for (size_t i = 0; i < s->count && (s->frames[i]->is_final || !s->frames[i]->is_wanted); i++) {
        if (s->frames[i]->is_wanted)
            TRY(present(s, &s->frames[i]->staged));
        s->frames[i]->is_wanted = false;
    }
    size_t kept = 0;
    for (size_t i = 0; i < s->count; i++) {
        held_frame *f = s->frames[i];

        if (f->is_wanted || f->is_needed)
            s->frames[kept++] = f;
        else
            drop(f);
    }
    s->count = kept;
    drop_ended_movies(s);
    return VOLUTE_OK;
}

void movies_free(movie_store *s)
{
    while (s->count)
        drop(s->frames[--s->count]);
    release(&s->frames);
    for (movie *m = s->movies; m; m = m->next)
        m->has_ended = true;
    drop_ended_movies(s);
}
