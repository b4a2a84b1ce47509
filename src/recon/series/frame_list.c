#include "recon/series/frame_list.h"

#include "core/memory.h"

static volute_status seek_in_scan(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    *scan = user;
    *frame = index;
    return VOLUTE_OK;
}

frame_list frame_list_of(const volute_scan *scan)
{
    return (frame_list){seek_in_scan, (void *)scan, volute_scan_describe(scan)->frames, false, NULL, NULL};
}

void frame_list_free(frame_list *list)
{
    release(&list->positions);
    release(&list->held);
}

volute_status frame_list_read(const frame_list *list, size_t index, const volute_options *options,
                              frame_data *data)
{
    const volute_scan *scan = NULL;
    size_t frame = 0;
    if (list->seek)
        TRY(list->seek(list->user, index, &scan, &frame));
    TRY(list->seek ? frame_read(data, scan, frame, options) : frame_copy(data, list->held[index]));
    data->index = index;
    return VOLUTE_OK;
}

volute_status frame_list_locate(frame_list *list)
{
    if (list->positions)
        return VOLUTE_OK;
    SCOPED volute_position *positions = NULL;
    TRY(ALLOCATE(positions, list->count));
    for (size_t index = 0; index < list->count; index++) {
        const volute_scan *scan = NULL;
        size_t frame = 0;
        if (!list->seek) {
            positions[index] = list->held[index]->position;
            continue;
        }
        positions[index].struct_size = sizeof *positions;
        TRY(list->seek(list->user, index, &scan, &frame));
        TRY(volute_scan_position(scan, frame, &positions[index]));
    }
    list->positions = positions;
    positions = NULL;
    return VOLUTE_OK;
}

static volute_status measure_power(const frame_list *list, size_t index, double *power)
{
    if (!list->seek) {
        const frame_data *data = list->held[index];
        *power = total_power(data->scan.first.samples.values, data->scan.coils * frame_samples(data));
        return VOLUTE_OK;
    }
    const volute_scan *scan = NULL;
    size_t frame = 0;
    TRY(list->seek(list->user, index, &scan, &frame));
    const volute_scan_info *info = volute_scan_describe(scan);
    size_t count = info->coils * info->arms * info->readout;
    SCOPED cfloat *samples = NULL;
    TRY(ALLOCATE(samples, count));
    TRY(volute_scan_read(scan, frame, NULL, samples));
    *power = total_power(samples, count);
    return VOLUTE_OK;
}

volute_status frame_list_strongest(const frame_list *list, size_t *index)
{
    enum { CANDIDATES = 7 };
    size_t tried = MIN(list->count, CANDIDATES);
    double most = 0;
    *index = 0;
    for (size_t i = 0; i < tried; i++) {
        size_t candidate = (2 * i + 1) * list->count / (2 * tried);
        double power = 0;
        TRY(measure_power(list, candidate, &power));
        *index = power > most ? candidate : *index;
        most = MAX(most, power);
    }
    for (size_t i = 0; i < list->count && most == 0; i++)
        TRY(measure_power(list, *index = i, &most));
    return VOLUTE_OK;
}
