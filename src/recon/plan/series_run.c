/* A whole series in one call. */
#include <volute/series.h>

#include "core/memory.h"
#include "core/numbers.h"

static volute_status calibrate(volute_series *series, size_t frames, volute_seek_fn *seek, void *user)
{
    enum { CANDIDATES = 7 };
    const volute_scan *scan = NULL;
    size_t tried = MIN(frames, CANDIDATES), best = 0, frame = 0;
    double most = 0;
    for (size_t i = 0; i < tried; i++) {
        size_t index = (2 * i + 1) * frames / (2 * tried);
        TRY(seek(user, index, &scan, &frame));
        const volute_scan_info *info = volute_scan_describe(scan);
        size_t count = info->coils * info->arms * info->readout;
        SCOPED cfloat *samples = NULL;
        TRY(ALLOCATE(samples, count));
        TRY(volute_scan_read(scan, frame, NULL, samples));
        double power = total_power(samples, count);
        best = power > most ? index : best;
        most = MAX(most, power);
    }
    TRY(seek(user, best, &scan, &frame));
    return volute_series_calibrate(series, scan, frame);
}

volute_status volute_series_run(volute_series *series, size_t frames, volute_seek_fn *seek, void *user)
{
    if (frames > 1)
        TRY(calibrate(series, frames, seek, user));
    for (size_t index = 0; index < frames; index++) {
        const volute_scan *scan = NULL;
        size_t frame = 0;
        TRY(seek(user, index, &scan, &frame));
        TRY(volute_series_add(series, scan, frame));
    }
    return volute_series_finish(series);
}
