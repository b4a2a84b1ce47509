/* What a readout's header says of it, and lists of readouts. */
#include "core/memory.h"
#include "io/formats/mrd/mrd.h"

readout_kind mrd_kind(const mrd_acquisition *head)
{
    /* These are navigator, phase correction, feedback, dummy and phase stabilisation. The standard calls flag
     * 29 a surface coil's scan, but Siemens' converter sets it on imaging lines. JEMRIS sets it on a
     * marker of one sample. */
    const uint64_t other = MRD_FLAG(23) | MRD_FLAG(24) | MRD_FLAG(26) | MRD_FLAG(27) | MRD_FLAG(28) |
                           MRD_FLAG(30) | MRD_FLAG(31);
    if (!head->active_channels || head->number_of_samples <= head->discard_pre + head->discard_post)
        return READOUT_OTHER;
    if (head->flags & MRD_FLAG(19))
        return READOUT_NOISE;
    if (head->flags & MRD_FLAG(29) && head->number_of_samples == 1)
        return READOUT_OTHER;
    return head->flags & other ? READOUT_OTHER : READOUT_IMAGING;
}

mrd_frame_key mrd_key(const mrd_acquisition *head)
{
    return (mrd_frame_key){head->idx.repetition, head->idx.set, head->idx.phase, head->idx.contrast,
                           head->idx.slice};
}

int mrd_key_order(mrd_frame_key a, mrd_frame_key b)
{
    const int differences[] = {a.repetition - b.repetition, a.set - b.set, a.phase - b.phase,
                               a.contrast - b.contrast, a.slice - b.slice};
    for (size_t i = 0; i < COUNT_OF(differences); i++)
        if (differences[i])
            return differences[i];
    return 0;
}

bool mrd_differ_in_slice_alone(const mrd_acquisition *a, const mrd_acquisition *b)
{
    mrd_frame_key key = mrd_key(b);
    key.slice = a->idx.slice;
    return a->idx.slice != b->idx.slice && mrd_key_order(key, mrd_key(a)) == 0;
}

volute_position mrd_position(const mrd_acquisition *head)
{
    const mrd_counters *i = &head->idx;
    return (volute_position){.struct_size = sizeof(volute_position),
                             .slice = i->slice,
                             .echo = i->contrast,
                             .set = i->set,
                             .time = (size_t)i->repetition << 16 | i->phase};
}

/* The standard leaves the tick of its time stamps open. This is Siemens's. */
#define TICK_SECONDS 2.5e-3

double mrd_seconds_between(const mrd_header *header, const mrd_acquisition *first,
                           const mrd_acquisition *later, double arms)
{
    bool is_cine = first->idx.repetition == later->idx.repetition && first->idx.phase != later->idx.phase;
    double ticks = is_cine ? (double)later->physiology_time_stamp[0] - first->physiology_time_stamp[0]
                           : (double)later->acquisition_time_stamp - first->acquisition_time_stamp;
    if (header->vendor != VENDOR_OTHER && ticks != 0)
        return fabs(ticks) * TICK_SECONDS;
    return is_cine ? 0 : header->repetition_ms / 1e3 * arms;
}

volute_status mrd_check_continuous(const char *source, const mrd_acquisition *first,
                                   const mrd_acquisition *later)
{
    mrd_frame_key key = mrd_key(later);
    key.repetition = first->idx.repetition;
    if (mrd_key_order(key, mrd_key(first)) == 0)
        return VOLUTE_OK;
    return fail(
        VOLUTE_ERROR_INPUT,
        "%s: --frame-arms needs one continuous scan, and this has several slices, contrasts, phases or sets",
        source);
}

void mrd_readout_free(mrd_readout *readout)
{
    free(readout->traj);
    free(readout->data);
}

volute_status mrd_readouts_add(mrd_readouts *list, mrd_readout readout)
{
    volute_status status = grow(&list->at, &list->capacity, list->count + 1, sizeof readout);
    if (status != VOLUTE_OK) {
        mrd_readout_free(&readout);
        return status;
    }
    list->at[list->count++] = readout;
    list->bytes += mrd_readout_bytes(&readout.head);
    return VOLUTE_OK;
}

volute_status mrd_readouts_copy(mrd_readouts *list, const mrd_acquisition *head, const void *traj,
                                const void *data)
{
    mrd_readout copy = {*head, NULL, NULL};
    TRY(replace_copy(&copy.traj, traj, mrd_traj_floats(head), sizeof *copy.traj));
    volute_status status = replace_copy(&copy.data, data, mrd_data_floats(head), sizeof *copy.data);
    if (status == VOLUTE_OK)
        return mrd_readouts_add(list, copy);
    free(copy.traj);
    return status;
}

void mrd_readouts_free(mrd_readouts *list)
{
    for (size_t i = 0; i < list->count; i++)
        mrd_readout_free(&list->at[i]);
    free(list->at);
    *list = (mrd_readouts){0};
}

void mrd_session_free(mrd_session *session)
{
    release(&session->header.xml);
    mrd_readouts_free(&session->noise);
}

mrd_image mrd_image_header(const mrd_acquisition *first, const size_t size[3], size_t channels,
                           const double voxel_mm[3], size_t index)
{
    enum { COMPLEX_FLOAT = 7, IMAGE_COMPLEX = 5 };
    static const mrd_acquisition none = {
        .place = {.read_dir = {1, 0, 0}, .phase_dir = {0, 1, 0}, .slice_dir = {0, 0, 1}}};
    const mrd_acquisition *a = first ? first : &none;
    return (mrd_image){.version = 1,
                       .data_type = COMPLEX_FLOAT,
                       .measurement_uid = a->measurement_uid,
                       .matrix_size = {(uint16_t)size[0], (uint16_t)size[1], (uint16_t)size[2]},
                       .field_of_view = {(float)(voxel_mm[0] * (double)size[0]),
                                         (float)(voxel_mm[1] * (double)size[1]),
                                         (float)(voxel_mm[2] * (double)size[2])},
                       .channels = (uint16_t)channels,
                       .place = a->place,
                       .slice = a->idx.slice,
                       .contrast = a->idx.contrast,
                       .phase = a->idx.phase,
                       .repetition = first ? a->idx.repetition : (uint16_t)index,
                       .set = a->idx.set,
                       .acquisition_time_stamp = a->acquisition_time_stamp,
                       .physiology_time_stamp = {a->physiology_time_stamp[0], a->physiology_time_stamp[1],
                                                 a->physiology_time_stamp[2]},
                       .image_type = IMAGE_COMPLEX,
                       .image_index = (uint16_t)(index + 1),
                       .attribute_string_len = sizeof MRD_IMAGE_ATTRIBUTES - 1};
}
