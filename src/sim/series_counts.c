#include "sim/series_counts.h"

#include "core/memory.h"
#include "sim/trajectory.h"

/* Each round begins a frame later, so that no trajectory is the one that its plan had before. Only the last
 * round counts, since the others allocate and calibrate. A GPU has two workers, and so takes two of those. */
enum { MOST_ROUNDS = 3 };

typedef struct {
    simulation sim;
    volute_options *options;
    volute_input *input;
    volute_scan *scan;
    volute_context *context;
    volute_series *series;
    size_t round, batch;
} rig;

static void rig_free(rig *r)
{
    volute_series_destroy(r->series);
    volute_context_destroy(r->context);
    volute_scan_destroy(r->scan);
    volute_input_destroy(r->input);
    volute_options_destroy(r->options);
    simulation_free(&r->sim);
}

static volute_status make_scan(rig *r, const simulation *still)
{
    simulation *s = &r->sim;
    volute_array arrays[SIMULATION_ARRAYS];
    *s = *still;
    s->data = s->image = s->maps = NULL;
    s->k = NULL;
    s->frames = s->trajectories = SERIES_FRAMES + MOST_ROUNDS;
    TRY(simulation_allocate(s));
    trajectory path = trajectory_complete(
        (trajectory){
            .kind = TRAJECTORY_SPIRAL, .nx = s->nx, .ny = s->ny, .arms = s->arms, .samples = s->readout},
        2);
    for (size_t frame = 0; frame < s->frames; frame++)
        trajectory_points(&path, frame, s->k + 2 * frame * s->arms * s->readout);
    simulation_draw_phantom(s);
    TRY(simulation_run(s));
    simulation_arrays(s, arrays);
    TRY(volute_options_set_number(r->options, "size", (double)s->nx));
    TRY(volute_options_set(r->options, "axes", s->coils > 1 ? "time,coil,arm,sample" : "time,arm,sample"));
    TRY(volute_input_create(&r->input));
    TRY(volute_input_add(r->input, "data", &arrays[0]));
    TRY(volute_input_add(r->input, "traj", &arrays[1]));
    return volute_scan_create(&r->scan, r->input, r->options);
}

static volute_status seek(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    const rig *r = user;
    *scan = r->scan;
    *frame = index + r->round;
    return VOLUTE_OK;
}

static bool note_batch(void *user, const volute_frame *frame)
{
    ((rig *)user)->batch = volute_plan_result(frame->plan)->batch;
    return true;
}

static void tally(volute_context *context, device_work *work, double weight)
{
    const volute_profile_entry *entry = NULL;
    for (size_t i = 0; i < MAX_DEVICE_WORK && (entry = volute_context_profile(context, i)); i++)
        device_work_add(&work[i], entry, weight);
}

volute_status count_series(bench_case *c, const simulation *still, const volute_options *options)
{
    SCOPED_BY(rig_free) rig r = {0};
    TRY(volute_options_create(&r.options, options));
    TRY(volute_options_set(r.options, "profile", "false"));
    TRY(make_scan(&r, still));
    TRY(volute_context_create(&r.context, r.options, NULL, NULL));
    TRY(volute_series_create(&r.series, &r.context, 1, 0, r.options, note_batch, &r));
    size_t rounds = word_index("gpu", c->device_kind) == 0 ? MOST_ROUNDS : MOST_ROUNDS - 1;
    for (; r.round < rounds; r.round++) {
        if (r.round + 1 == rounds)
            tally(r.context, c->per_series_frame, -1.0 / SERIES_FRAMES);
        TRY(volute_series_run(r.series, SERIES_FRAMES, seek, &r));
    }
    tally(r.context, c->per_series_frame, 1.0 / SERIES_FRAMES);
    c->batch = r.batch;
    return VOLUTE_OK;
}
