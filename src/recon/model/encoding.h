/* A problem's operator H and its adjoint on a device: the terms, the coil maps, and each member's Fourier
 * transform. A batch of its images has a member for each frame, and a coil for each of images_in(). */
#ifndef VOLUTE_RECON_MODEL_ENCODING_H
#define VOLUTE_RECON_MODEL_ENCODING_H

#include "recon/model/blur.h"
#include "recon/model/transforms.h"

/* It starts as zeros but for the engine, which it borrows. */
typedef struct {
    engine *e;
    int members, problems; /* the problems are 1, or as many as the members */
    int coils, images;     /* that receive, and that each member has */
    transform_list transforms;
    term_set terms;
    blur_operator blur; /* takes the place of the field's terms, under the blur model */
    batch blurred[2];   /* the images after it, and before its adjoint; absent without it */
    shared_array rates; /* of the samples that the terms were made for */
    stamp version;      /* changes whenever H or W does */

    /* One set of maps serves every member, or each has its own. */
    int sets;
    device_maps maps;
    struct {
        coil_maps maps; /* held */
        image_grid grid;
        derived made;
    } sent[MAX_PROBLEMS];

    batch term, coil_images, one_set; /* each of one member */
    sample_rows rows[2];              /* for the samples of one part of the coils, and for one term of them */
    size_t row_values[2];
} encoding;

/* Takes one problem, or `count` of one member each that differ only in readouts, samples, maps and penalties.
 * Whatever still holds from the call before is kept. */
volute_status encoding_set(encoding *op, const problem *problems, int count);
void encoding_free(encoding *op);

/* Frees the room that H and its adjoint have worked in. */
void encoding_trim(encoding *op);

static inline member_transform *transform_of(const encoding *op, int member)
{
    return &op->transforms.at[member % op->transforms.period];
}

/* These work on one member of a batch, and on its samples[coils][count] on the host. The adjoint multiplies
 * the samples by `weights` first, unless that is NULL. */
volute_status encoding_forward(encoding *op, int member, batch in, cfloat *samples);
volute_status encoding_adjoint(encoding *op, int member, const cfloat *samples, const float *weights,
                               batch out);

/* Applies T to one member as H^H W H, with the samples left on the device. It needs terms, and leaves out
 * any blur. */
volute_status encoding_round_trip(encoding *op, int member, batch in, batch out);

/* Writes D for the problems that the operator was set to, and each one's data term at f = 0. */
volute_status encoding_data(encoding *op, const problem *problems, batch out, double *energies);

/* Returns a member's maps for one part of the coils, as a batch of one member. */
batch encoding_maps(const encoding *op, int member, int part);

#endif
