#include "recon/series/movies.h"

#include <string.h>

#include "core/options.h"

static bool same_values(const void *a, const void *b, size_t bytes)
{
    return a && b ? memcmp(a, b, bytes) == 0 : a == b;
}

static volute_status check_alike(const frame_data *first, const frame_data *data)
{
    const volute_scan_info *a = &first->info, *b = &data->info;
    size_t pixels = voxels_in(a->size);
    const char *differs = NULL;
    if (memcmp(a->size, b->size, sizeof a->size) != 0 || a->coils != b->coils)
        differs = "size or coils";
    else if (!same_values(first->maps, data->maps, a->coils * pixels * sizeof *data->maps))
        differs = "--maps";
    else if (!same_values(first->hertz, data->hertz, pixels * sizeof(float)) ||
             !same_values(first->r2star, data->r2star, pixels * sizeof(float)))
        differs = "--field-map or --r2star";
    else if ((first->hertz || first->r2star) &&
             (a->readout != b->readout || a->dwell_seconds != b->dwell_seconds ||
              a->first_sample_seconds != b->first_sample_seconds))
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
    (*at)->first = (frame_data){.info = data->info,
                                .maps = data->maps,
                                .hertz = data->hertz,
                                .r2star = data->r2star,
                                .position = data->position,
                                .index = data->index,
                                .group = data->group};
    data->borrows_images = true;
    return VOLUTE_OK;
}

volute_status movies_hold(movie_store *s, frame_data *data, bool is_wanted, movie **its)
{
    held_frame *f = NULL;
    TRY(find_movie(s, data, its));
    frame_borrow_images(data, &(*its)->first);
    TRY(grow(&s->frames, &s->capacity, s->count + 1, sizeof(held_frame *)));
    TRY(ALLOCATE(f, 1));
    *f = (held_frame){.data = *data, .of = *its, .is_wanted = is_wanted, .is_needed = true};
    *data = (frame_data){0};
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

/* Makes sure of the calibration and of the frame's maps, and loads it. */
static volute_status load(movie_store *s, held_frame *f)
{
    learner *l = s->learner;
    SCOPED_BY(frame_list_free) frame_list held = {.count = s->count};
    if (!s->whole) {
        held.held = allocate(s->count, sizeof(frame_data *));
        if (!held.held)
            return VOLUTE_ERROR_MEMORY;
        for (size_t i = 0; i < s->count; i++)
            held.held[i] = &s->frames[i]->data;
        TRY(learner_calibrate_on(l, &held, THE_STRONGEST));
    }
    TRY(learner_add_maps(l, s->whole ? s->whole : &held, &f->data));
    volute_status status = learner_load(l, &f->data);
    coarse_maps_free(&f->data.group_maps);
    return status;
}

volute_status movies_solve(movie_store *s, frame_run run, joint_job *job)
{
    learner *l = s->learner;
    SCOPED joint_frame **frames = allocate(run.count, sizeof(joint_frame *));
    if (!frames)
        return VOLUTE_ERROR_MEMORY;
    /* The solve has the maps and the field of whichever frame was loaded last. */
    for (size_t i = 0; i < run.count; i++) {
        frames[i] = &run.at[i]->taken;
        if (frames[i]->samples && i + 1 < run.count)
            continue;
        TRY(load(s, run.at[i]));
        if (!l->learnt)
            return VOLUTE_OK;
        TRY(plan_take_frame(l->plan, l->options, frames[i]));
    }
    s->values = plan_joint_values(l->plan, l->options);
    TRY(ALLOCATE(job->solutions, run.count * s->values));
    const cfloat *start = job->anchor;
    for (size_t i = 0; job->warm && i < run.count; i++) {
        start = run.at[i]->solution ? run.at[i]->solution : start;
        if (start)
            memcpy(job->solutions + i * s->values, start, s->values * sizeof *start);
    }
    joint_job whole = *job;
    whole.frames = frames;
    whole.count = run.count;
    return plan_solve_jointly(l->plan, l->options, &whole);
}

volute_status movies_update(const movie_store *s, held_frame *f, const cfloat *solution, double share)
{
    if (share < 1 && f->solution)
        for (size_t i = 0; i < s->values; i++)
            f->solution[i] = cadd(cscale(f->solution[i], 1 - share), cscale(solution[i], share));
    else
        TRY(replace_copy(&f->solution, solution, s->values, sizeof *solution));
    if (share < 0.5 && f->result.criterion)
        return VOLUTE_OK;
    const volute_result *result = volute_plan_result(s->learner->plan);
    release(&f->result.criterion);
    f->result = *result;
    f->result.criterion = NULL;
    return replace_copy(&f->result.criterion, result->criterion, (size_t)result->iterations, sizeof(double));
}

static volute_status present(movie_store *s, held_frame *f)
{
    learner *l = s->learner;
    SCOPED cfloat *image = NULL;
    TRY(ALLOCATE(image, image_values(&f->data, l->options)));
    TRY(load(s, f));
    if (f->solution) {
        TRY(plan_adopt_solution(l->plan, l->options, f->solution, plan_joint_unit(l->plan), &f->result,
                                image));
    } else { /* it has no signal, nor anything to borrow */
        volute_options untuned = *l->options;
        TRY(volute_options_set(&untuned, "tune", NULL));
        TRY(volute_plan_solve(l->plan, &untuned, NULL, image));
    }
    return deliver_frame(s->to, &f->data, l->options, image, l->plan);
}

static void drop(held_frame *f)
{
    f->of->held--;
    frame_free(&f->data);
    joint_frame_free(&f->taken);
    free(f->solution);
    release(&f->result.criterion);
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
            TRY(present(s, s->frames[i]));
        s->frames[i]->is_wanted = false;
    }
    size_t kept = 0;
    for (size_t i = 0; i < s->count; i++) {
        held_frame *f = s->frames[i];
        if (!f->is_needed)
            joint_frame_free(&f->taken);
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
