#include "io/job/geometry.h"

#include "core/memory.h"
#include "core/text.h"
#include "io/source/source.h"

enum { AFFINE_NUMBERS = 12 };

static bool has_places(const image_series *s)
{
    for (size_t frame = 0; s->place.heads && frame < s->frames; frame++)
        if (!place_has_directions(&s->place.heads[frame].place))
            return false;
    return s->place.heads;
}

volute_status geometry_of_series(volute_geometry **geometry, const image_series *series)
{
    const placement *place = &series->place;
    size_t frames = series->frames, numbers = has_places(series) ? frames * AFFINE_NUMBERS : 0,
           head_bytes = place->heads ? frames * sizeof *place->heads : 0,
           xml_bytes = place->xml ? strlen(place->xml) + 1 : 0, patient_bytes = sizeof(patient_record) + 1;
    volute_geometry *g = *geometry =
        allocate(sizeof *g + numbers * sizeof(double) + head_bytes + xml_bytes + patient_bytes, 1);
    if (!g)
        return VOLUTE_ERROR_MEMORY;
    double *affines = (double *)(g + 1);
    char *heads = (char *)(affines + numbers);
    *g = (volute_geometry){.struct_size = sizeof *g,
                           .size = {series->nx, series->ny, series_depth(series)},
                           .planes = series->planes,
                           .frames = frames,
                           .affines = numbers ? affines : NULL,
                           .frame_seconds = place->frame_seconds,
                           .frames_per_moment = MAX(place->per_moment, 1),
                           .has_unknowns = series->is_of_unknowns,
                           .is_part = place->is_part,
                           .first_frame = place->first_frame,
                           .all_frames = frames,
                           .mrd_header = xml_bytes ? memcpy(heads + head_bytes, place->xml, xml_bytes) : NULL,
                           .mrd_readouts = head_bytes ? memcpy(heads, place->heads, head_bytes) : NULL};
    memcpy(g->voxel_mm, place->voxel_mm, sizeof g->voxel_mm);
    char *patient = heads + head_bytes + xml_bytes;
    for (int i = 0; place->copies_patient && i < PATIENT_FIELDS; i++) {
        const char *field = place->header ? place->header->patient.fields[i] : "";
        append(patient, patient_bytes, "%.*s\n", (int)strcspn(field, "\n"), field);
        g->patient = patient;
    }
    for (size_t frame = 0; numbers && frame < frames; frame++) {
        affine_map affine;
        placement_affine(place, &place->heads[frame].place, g->size, NULL, &affine);
        memcpy(affines + frame * AFFINE_NUMBERS, affine.m, AFFINE_NUMBERS * sizeof(double));
    }
    return VOLUTE_OK;
}

volute_status volute_source_geometry(const volute_source *source, volute_geometry **geometry)
{
    image_series series = source_images(source, (picture_style){0});
    TRY(geometry_of_series(geometry, &series));
    (*geometry)->all_frames = source->all_frames;
    memcpy((*geometry)->first_pixel, source->output_first, sizeof source->output_first);
    return VOLUTE_OK;
}

void volute_geometry_destroy(volute_geometry *geometry)
{
    free(geometry);
}

/* This undoes placement_affine(). It returns false unless the axes are at right angles. */
static bool place_of_affine(const double *affine, const size_t size[3], mrd_place *place, double voxel_mm[3])
{
    float *directions[] = {place->read_dir, place->phase_dir, place->slice_dir};
    for (int axis = 0; axis < 3; axis++)
        voxel_mm[axis] = hypot(hypot(affine[axis], affine[4 + axis]), affine[8 + axis]);
    for (int i = 0; i < 3; i++) {
        double sign = i < 2 ? -1 : 1, centre = affine[4 * i + 3];
        for (int axis = 0; axis < 3; axis++) {
            size_t middle = size[axis] / 2;
            centre += affine[4 * i + axis] * (double)middle;
            directions[axis][i] = (float)(sign * affine[4 * i + axis] / voxel_mm[axis]);
        }
        place->position[i] = (float)(sign * centre);
    }
    double skew[2] = {0};
    for (int i = 0; i < 6; i++)
        skew[i / 3] += directions[i / 3][i % 3] * place->slice_dir[i % 3];
    return place_has_directions(place) && fabs(skew[0]) + fabs(skew[1]) < 0.02;
}

/* Without a raw file's counters, the frames before the first place comes again are slices. */
static void count_frames(mrd_acquisition *heads, const volute_geometry *g)
{
    size_t slices = 1;
    for (; slices < g->frames; slices++) {
        const float *first = heads->place.position, *here = heads[slices].place.position;
        if (first[0] == here[0] && first[1] == here[1] && first[2] == here[2])
            break;
    }
    for (size_t frame = 0; frame < g->frames; frame++)
        heads[frame].idx =
            (mrd_counters){.slice = (uint16_t)(frame % slices), .repetition = (uint16_t)(frame / slices)};
}

static volute_status take_affines(const volute_geometry *g, mrd_acquisition *heads, double voxel_mm[3])
{
    double sides[3];
    for (size_t frame = g->frames; frame-- > 0;) {
        if (!place_of_affine(g->affines + frame * AFFINE_NUMBERS, g->size, &heads[frame].place, sides))
            return fail(VOLUTE_ERROR_INPUT,
                        "the affine of frame %zu must be finite, with three axes at right angles", frame);
        /* A side that the affine only rounds stays as it is. An affine has 1 mm for one that is not known. */
        for (int axis = 0; frame == 0 && axis < 3; axis++)
            if (fabs(sides[axis] / (g->mrd_readouts && voxel_mm[axis] == 0 ? 1 : voxel_mm[axis]) - 1) >= 1e-5)
                voxel_mm[axis] = sides[axis];
    }
    if (!g->mrd_readouts)
        count_frames(heads, g);
    return VOLUTE_OK;
}

static volute_status check_geometry(const volute_geometry *g)
{
    enum { MOST_PLANES = 1 << 16 };
    if (!g || g->struct_size < offsetof(volute_geometry, patient) + sizeof g->patient)
        return fail(VOLUTE_ERROR_INPUT, "start a geometry from VOLUTE_GEOMETRY_INIT");
    if (!g->size[0] || !g->size[1] || !g->size[2] || !g->planes || !g->frames)
        return fail(VOLUTE_ERROR_INPUT, "there is no pixel to write");
    if (MAX(g->size[0], g->size[1]) > VOLUTE_MAX_SIZE || g->size[2] > VOLUTE_MAX_DEPTH ||
        g->planes > MOST_PLANES || g->frames > VOLUTE_MAX_FRAMES)
        return fail(VOLUTE_ERROR_LIMIT,
                    "images may have up to %d pixels a side, a depth of %d, %d planes and %d frames",
                    VOLUTE_MAX_SIZE, VOLUTE_MAX_DEPTH, MOST_PLANES, VOLUTE_MAX_FRAMES);
    const double lengths[] = {g->voxel_mm[0], g->voxel_mm[1], g->voxel_mm[2], g->frame_seconds};
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        if (!isfinite(lengths[i]) || lengths[i] < 0)
            return fail(VOLUTE_ERROR_INPUT,
                        "voxel_mm and frame_seconds must be positive, or 0 if they are not known");
    return g->frames % MAX(g->frames_per_moment, 1) == 0
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "%zu frames make no whole moments of %zu", g->frames,
                      g->frames_per_moment);
}

volute_status series_of_geometry(image_series *series, mrd_acquisition **heads, const volute_geometry *given)
{
    TRY(check_geometry(given));
    *series = (image_series){.nx = given->size[0],
                             .ny = given->size[1],
                             .nz = given->size[2],
                             .planes = given->planes,
                             .frames = given->frames,
                             .is_real = given->is_real,
                             .is_of_unknowns = given->has_unknowns,
                             .place = {.slices = 1,
                                       .per_moment = given->frames_per_moment,
                                       .frame_seconds = given->frame_seconds,
                                       .is_part = given->is_part,
                                       .first_frame = given->first_frame,
                                       .xml = given->mrd_header,
                                       .copies_patient = given->patient != NULL}};
    placement *place = &series->place;
    memcpy(place->voxel_mm, given->voxel_mm, sizeof place->voxel_mm);
    if (!given->affines && !given->mrd_readouts)
        return VOLUTE_OK;
    TRY(ALLOCATE(*heads, given->frames));
    if (given->mrd_readouts)
        memcpy(*heads, given->mrd_readouts, given->frames * sizeof **heads);
    if (given->affines)
        TRY(take_affines(given, *heads, place->voxel_mm));
    place->heads = *heads;
    place->slices = count_slices(*heads, given->frames);
    if (!place->per_moment)
        place->per_moment = place->slices;
    return VOLUTE_OK;
}

volute_status header_of_geometry(mrd_header *header, const volute_geometry *given)
{
    const char *line = given->patient ? given->patient : "";
    if (given->mrd_header)
        TRY(mrd_header_parse(header, "the geometry", given->mrd_header, strlen(given->mrd_header)));
    for (int i = 0; i < PATIENT_FIELDS; i++) {
        size_t length = strcspn(line, "\n");
        *header->patient.fields[i] = '\0';
        APPEND(header->patient.fields[i], "%.*s", (int)length, line);
        line += length + (line[length] != '\0');
    }
    return VOLUTE_OK;
}
