/* The choices that are made by a short timing on the user's own device. Each is kept for that device, driver
 * and size. */
#include "backend/opencl/opencl.h"
#include "core/options.h"
#include "core/text.h"

enum { MOST_ROUNDS = 12, TIMED_LAYERS = 4, FEW_SAMPLES = 256, MANY_SAMPLES = 8192 };

/* A timing repeats until it has taken this long. */
#define ENOUGH_SECONDS 0.03

/* This stands for the time of an engine that does not work. */
#define FAILED_SECONDS 1e30

typedef struct {
    opencl_engine *e;
    batch images;
    spectra h;
    device_trajectory *t;
    float *k;
    cfloat *samples;
    size_t count;
    bool exact;
} rig;

static void rig_free(rig *r)
{
    engine *e = &r->e->base;
    e->ops->release(e, r->images.memory);
    e->ops->release(e, r->h.memory);
    e->ops->trajectory_destroy(e, r->t);
    free(r->k);
    free(r->samples);
}

/* Keeps the shortest round. The first one also compiles and allocates, and so does not count. */
static volute_status time_rounds(rig *r, volute_status (*run)(rig *), double *seconds)
{
    double spent = 0;
    *seconds = INFINITY;
    for (int round = 0; round <= MOST_ROUNDS && spent < ENOUGH_SECONDS; round++) {
        double start = now_seconds();
        TRY(run(r));
        TRY(r->e->base.ops->finish(&r->e->base));
        if (round) {
            spent += now_seconds() - start;
            *seconds = fmin(*seconds, now_seconds() - start);
        }
    }
    return VOLUTE_OK;
}

static volute_status convolve(rig *r)
{
    opencl_filter(&r->e->base, r->h, r->images, NO_BATCH, r->images);
    return VOLUTE_OK;
}

static volute_status time_convolution(opencl_engine *e, double *seconds)
{
    SCOPED_BY(rig_free) rig r = {.e = e};
    TRY(e->base.ops->batch_create(&e->base, &r.images, 1, MIN(TIMED_LAYERS, e->chunk), 1));
    TRY(e->base.ops->spectra_create(&e->base, &r.h, 2, 1));
    TRY(time_rounds(&r, convolve, seconds));
    *seconds /= r.images.coils;
    return VOLUTE_OK;
}

/* Returns a result that is on hand, or else has it measured. One thread measures at a time. */
static volute_status recall_or_measure(opencl_engine *e, timing_record *record,
                                       volute_status (*measure)(opencl_engine *, double *))
{
    opencl_device *dev = e->device;
    volute_status status = VOLUTE_OK;
    pthread_mutex_lock(&dev->timing_lock);
    const timing_record *known = dev->timings;
    while (known < dev->timings + REMEMBERED_TIMINGS && strcmp(known->name, record->name) != 0)
        known++;
    if (known < dev->timings + REMEMBERED_TIMINGS) {
        *record = *known;
    } else {
        if (!cache_recall_timing(&dev->base, record) && (status = measure(e, record->seconds)) == VOLUTE_OK)
            cache_keep_timing(&dev->base, record);
        if (status == VOLUTE_OK)
            dev->timings[dev->timing_count++ % REMEMBERED_TIMINGS] = *record;
    }
    pthread_mutex_unlock(&dev->timing_lock);
    return status;
}

static const fft_engine *const engines[] = {&fused_engine, &clfft_engine};

static timing_record engines_record(const opencl_engine *e)
{
    timing_record record = {"", {0}};
    APPEND(record.name, "engines-%dx%d", e->base.shape.mx, e->base.shape.my);
    return record;
}

/* If an engine fails by a fault that is surely its own, later runs do not try it again at this size. */
static volute_status time_engines(opencl_engine *e, double *seconds)
{
    for (size_t i = 0; i < COUNT_OF(engines); i++) {
        opencl_take_engine(e, engines[i]);
        volute_status status = time_convolution(e, &seconds[i]);
        if (status == VOLUTE_ERROR_DEVICE && e->device->shunned == engines[i] &&
            last_cause() == CAUSE_OTHER) {
            timing_record record = engines_record(e);
            record.seconds[i] = FAILED_SECONDS;
            cache_keep_timing(&e->device->base, &record);
        }
        TRY(status);
    }
    return VOLUTE_OK;
}

static const fft_engine *best_engine(opencl_engine *e)
{
    const fft_engine *shunned = e->device->shunned;
    timing_record record = engines_record(e);
    if (shunned == &fused_engine || !fused_engine.fits(e))
        return &clfft_engine;
    if (!shunned && !e->failed.status)
        failure_keep(&e->failed, recall_or_measure(e, &record, time_engines));
    return engines[record.seconds[1] < record.seconds[0]];
}

void opencl_choose_engine(opencl_engine *e)
{
    int fft = e->device->fft;
    opencl_take_engine(e, fft == FFT_AUTO    ? best_engine(e)
                          : fft == FFT_FUSED ? &fused_engine
                                             : &clfft_engine);
}

/* This takes in the host's sort, which each new trajectory costs. */
static volute_status transform(rig *r)
{
    engine *e = &r->e->base;
    TRY(e->ops->set_trajectory(e, &r->t, (device_trajectory){r->k, r->count, 2, 1, false}));
    return opencl_adjoint(e, r->t, r->exact, rows_on_host(r->samples), r->images, 0);
}

/* Each transform takes a fixed time, and a time for each sample. */
enum { NUFFT_FIXED, NUFFT_EACH, EXACT_FIXED, EXACT_EACH };

static volute_status time_transforms(opencl_engine *e, double *seconds)
{
    SCOPED_BY(rig_free) rig r = {.e = e};
    TRY(ALLOCATE(r.k, 2 * (size_t)MANY_SAMPLES));
    TRY(ALLOCATE(r.samples, MANY_SAMPLES));
    for (size_t l = 0; l < MANY_SAMPLES; l++) {
        cfloat point = cscale(phasor(golden_share(l)), 0.5 * golden_share(l * l));
        r.k[2 * l] = point.re;
        r.k[2 * l + 1] = point.im;
    }
    TRY(e->base.ops->batch_create(&e->base, &r.images, 1, 1, 1));
    for (size_t exact = 0; exact < 2; exact++) {
        double few = 0, many = 0;
        r.exact = exact;
        r.count = FEW_SAMPLES;
        TRY(time_rounds(&r, transform, &few));
        /* A slow device gets fewer. */
        r.count = (size_t)clamp(FEW_SAMPLES * ENOUGH_SECONDS / few, 2 * FEW_SAMPLES, MANY_SAMPLES);
        TRY(time_rounds(&r, transform, &many));
        seconds[2 * exact + 1] = fmax(many - few, 0) / (double)(r.count - FEW_SAMPLES);
        seconds[2 * exact] = fmax(few - FEW_SAMPLES * seconds[2 * exact + 1], 0);
    }
    return VOLUTE_OK;
}

/* The exact sum of a volume is that of a plane nz times over, and never wins. */
bool opencl_prefers_exact(engine *base, size_t count)
{
    opencl_engine *e = opencl_of(base);
    timing_record record = {"", {0}};
    if (base->shape.nz > 1)
        return false;

    APPEND(record.name, "transforms-%dx%d-%s", base->shape.mx, base->shape.my, base->fft);
    if (e->failed.status || failure_keep(&e->failed, recall_or_measure(e, &record, time_transforms)))
        return false;
    const double *s = record.seconds;
    return s[EXACT_FIXED] + s[EXACT_EACH] * (double)count < s[NUFFT_FIXED] + s[NUFFT_EACH] * (double)count;
}

/* The size grows until a round is long enough for the launches' overhead not to matter. */
volute_status opencl_time_device(device *dev, double *seconds_per_pixel)
{
    double seconds = 0;
    for (int n = 16; n <= 1024 && seconds < ENOUGH_SECONDS / MOST_ROUNDS; n *= 2) {
        engine *e = NULL;
        volute_status status = dev->ops->engine_create(&e, dev, (image_shape){n, n, 1, n, n, 1}, 1);
        status = status == VOLUTE_OK ? time_convolution(opencl_of(e), &seconds) : status;
        if (e)
            e->ops->engine_destroy(e);
        TRY(status);
        *seconds_per_pixel = seconds / (n * n);
    }
    return VOLUTE_OK;
}
