/* One frame of a stream, from its readouts to its image message. This runs on a worker. */
#include "core/memory.h"
#include "core/text.h"
#include "service/mrd/link.h"

static volute_status encode(stream_frame *f, const scan_source *source, const mrd_acquisition *head,
                            cfloat *image, double scale)
{
    mrd_image_kind kind = f->link->service->config.mrd_image;
    const size_t *size = source->output_size;
    size_t planes = source_planes(source), count = planes * voxels_in(size);
    source_crop(source, image, planes, image);
    mrd_image header = mrd_image_header(head, size, planes, source->place.voxel_mm, f->link->images++);
    header.place = placement_of_centre(&source->place, header.place);
    mrd_image_set_kind(&header, kind);
    if (!(scale > 0)) /* gridding has none */
        scale = mrd_scale_of(image, count);
    TRY(bytes_append(&f->message, &(uint16_t){MRD_IMAGE}, sizeof(uint16_t)));
    TRY(bytes_append(&f->message, &header, sizeof header));
    TRY(bytes_append(&f->message, &(uint64_t){header.attribute_string_len}, sizeof(uint64_t)));
    TRY(bytes_append(&f->message, MRD_IMAGE_ATTRIBUTES, header.attribute_string_len));
    SCOPED cfloat *packed = NULL;
    TRY(ALLOCATE(packed, count));
    return bytes_append(&f->message, packed, mrd_pack_pixels(kind, image, count, scale, packed));
}

/* Each kind of finding is told once in a series, ahead of the first image that has it. */
static volute_status remark_on_findings(stream_frame *f, const volute_plan *plan)
{
    finding_list *list = &f->link->findings;
    size_t told = list->count;
    for (findings_add(list, plan); told < list->count; told++) {
        char text[FINDING_BYTES + 80] = "";
        APPEND(text, "%s volute: image %zu: %s", list->at[told].first.is_warning ? "WARNING" : "INFO",
               f->link->images, list->at[told].text);
        TRY(bytes_append_text(&f->message, text));
    }
    return VOLUTE_OK;
}

volute_status stream_frame_answer(stream_frame *f, const scan_source *source, const mrd_acquisition *head,
                                  const volute_plan *plan, cfloat *image, double scale)
{
    f->link->service->counts.frames++;
    TRY(remark_on_findings(f, plan));
    return encode(f, source, head, image, scale);
}

static volute_status solve_frame(stream_frame *f, const scan_source *source, volute_plan *plan)
{
    SCOPED cfloat *image = NULL;
    size_t planes = source_planes(source), count = planes * voxels_in(source->info.size);
    TRY(ALLOCATE(image, count));
    TRY(volute_plan_solve(plan, source->options, NULL, image));
    /* The first frame with any signal calibrates the rest. */
    if (total_power(image, count) > 0)
        TRY(volute_calibration_save(&f->link->memory.calibration, plan));
    return stream_frame_answer(f, source, &f->readouts.at[0].head, plan, image,
                               volute_plan_result(plan)->scale);
}

volute_status stream_frame_run(job *base)
{
    stream_frame *f = (stream_frame *)base;
    mrd_link *link = f->link;
    service *s = link->service;
    SCOPED_BY(source_close) scan_source source = {0};
    TRY(source_interpret_readouts(&source, &link->session, &f->readouts, f->options, &link->first));
    TRY(plan_cache_admit(&s->plans, &source, s->config.job_seconds));
    warm_plan *held = NULL;
    volute_status status = plan_cache_load(&s->plans, base, &source, NULL, &link->memory, &held);
    if (status == VOLUTE_OK)
        status = solve_frame(f, &source, held->plan);
    plan_cache_return(&s->plans, held);
    return status;
}
