#include "sim/series_counts.h"

#include "core/memory.h"
#include "sim/simulated_scan.h"

/* Each round has frames of its own, so that no trajectory is on the device already. Only the last
 * round counts, since the others allocate and calibrate. A GPU has two workers, and so takes two of those. */
enum { MOST_ROUNDS = 3 };

typedef struct {
    simulated_scan made;
    volute_context *context;
    volute_series *series;
    size_t round, batch;
} rig;

static void rig_free(rig *r)
{
    volute_series_destroy(r->series);
    volute_context_destroy(r->context);
    simulated_scan_free(&r->made);
}

static volute_status make_scan(rig *r, simulation s, const volute_options *options)
{
    s.data = s.image = s.maps = NULL;
    s.k = NULL;
    s.frames = (size_t)SERIES_FRAMES * MOST_ROUNDS;
    trajectory path = trajectory_complete(
        (trajectory){.kind = TRAJECTORY_SPIRAL, .nx = s.nx, .ny = s.ny, .arms = s.arms, .samples = s.readout},
        2);
    return simulated_scan_create(&r->made, s, &path, options);
}

static volute_status seek(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    const rig *r = user;
    *scan = r->made.scan;
    *frame = index + r->round * SERIES_FRAMES;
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
    TRY(make_scan(&r, *still, options));
    TRY(volute_options_set(r.made.options, "profile", "false"));
    TRY(volute_context_create(&r.context, r.made.options, NULL, NULL));
    TRY(volute_series_create(&r.series, &r.context, 1, 0, r.made.options, note_batch, &r));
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
