/* A series reads its next frames while a device that is not the host solves the earlier ones. */
#include <unistd.h>

#include "core/array.h"
#include "device/context.h"
#include "support.h"

enum { FRAMES = 12, SIDE = 8, PIXELS = SIDE * SIDE, ARMS = 6, READOUT = 10, PATIENCE_MS = 5000 };

typedef struct {
    volute_scan *scan;
    bool awaits_reading;
    atomic_int seeks, seeks_awaited;
    atomic_bool has_overlapped;
    cfloat *images;
} movie_run;

static volute_status seek(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    movie_run *run = user;
    run->seeks++;
    *scan = run->scan;
    *frame = index;
    return VOLUTE_OK;
}

/* The first solve does not go on until the frames of the next window have been sought. */
static bool hold_up(void *user, const volute_progress *progress)
{
    movie_run *run = user;
    if (!run->awaits_reading || strcmp(progress->stage, "image") != 0)
        return true;
    for (int waited = 0; run->seeks < run->seeks_awaited && waited < PATIENCE_MS; waited++)
        usleep(1000);
    run->has_overlapped = run->seeks >= run->seeks_awaited;
    run->awaits_reading = false;
    return true;
}

static bool keep(void *user, const volute_frame *frame)
{
    memcpy(((movie_run *)user)->images + frame->index * PIXELS, frame->image, PIXELS * sizeof(cfloat));
    return true;
}

static void solve(movie_run *run, volute_context *context, const volute_options *options)
{
    volute_series *series = NULL;
    run->images = scratch((size_t)FRAMES * PIXELS, sizeof(cfloat));
    OK(volute_series_create(&series, &context, 1, FRAMES, options, keep, run));
    volute_series_set_progress(series, hold_up, run);
    OK(volute_series_run(series, FRAMES, seek, run));
    volute_series_destroy(series);
}

Test(cpu, a_movie_is_read_during_its_solves_and_stays_the_same)
{
    test_scan p = scan_of_size(0, SIDE, SIDE, (size_t)ARMS * READOUT);
    const volute_options *options =
        options_from("size=8 axes=time,arm,sample temporal-window=6 iterations=4");
    volute_array data = array_of_floats("data", random_values(&(uint64_t){1}, FRAMES * p.count), true, 3,
                                        (size_t[]){FRAMES, ARMS, READOUT});
    volute_array traj = array_of_floats("traj", p.k, false, 3, (size_t[]){ARMS, READOUT, 2});
    volute_input *input = NULL;
    movie_run in_turn = {0};
    OK(volute_input_create(&input));
    OK(volute_input_add(input, "data", &data));
    OK(volute_input_add(input, "traj", &traj));
    OK(volute_scan_create(&in_turn.scan, input, options));
    volute_context *context = context_for("cpu");
    solve(&in_turn, context, options);

    movie_run ahead = {.scan = in_turn.scan, .awaits_reading = true, .seeks_awaited = in_turn.seeks};
    context->chosen->info.kind = "gpu";
    context->chosen->max_allocation = SIZE_MAX;
    solve(&ahead, context, options);
    cr_assert(ahead.has_overlapped);
    cr_assert_eq(ahead.seeks, in_turn.seeks);
    cr_assert_eq(distance(ahead.images, in_turn.images, (size_t)FRAMES * PIXELS), 0);
    volute_scan_destroy(in_turn.scan);
    volute_input_destroy(input);
}
