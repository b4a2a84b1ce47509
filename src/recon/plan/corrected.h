/* A plan's inputs as the solver gets them: screened, mixed, and changed by whatever corrections are in force.
 * All of this is on the host. Whatever needs no change keeps the input's own array and stamp. */
#ifndef RECON_PLAN_CORRECTED_H
#define RECON_PLAN_CORRECTED_H

#include "recon/calibrate/coil_mix.h"
#include "recon/calibrate/diagnosis.h"
#include "recon/plan/inputs.h"
#include "recon/repair/field_conditioning.h"
#include "recon/repair/screening.h"

/* These are what the user asked for together with the repairs. */
typedef struct {
    repairs repairs;
    double delay[3]; /* in samples: the user's, or else the repairs' */
    double shift[3]; /* in pixels */
    size_t grid[3];  /* the image's size with the repairs' margin */
} corrections;

/* It starts as zeros. */
typedef struct {
    screening screening;
    float *mask; /* 0 for a sample that is left out; NULL if none is */
    size_t mask_count;
    stamp mask_version; /* stays the same as long as the mask does */
    derived screened;

    corrections in_force;
    sampling sampling; /* has the mask as its trust, or else `weights` */
    float *weights;    /* if the repairs weigh samples in other ways too */
    derived weighed;
    float *late_k;
    derived delayed;

    /* A larger grid changes H's factor, and `gain` makes up for that. See measurement.h for `unit`. */
    cfloat *samples;
    double unit, gain;
    derived samples_made;

    field_map field;
    float *own_maps[2]; /* off-resonance and decay, if they are not the input's */
    conditioning conditioned[2];
    derived field_made;
} corrected;

raw_frame raw_frame_of(const plan_inputs *in);

volute_status corrected_screen(corrected *c, const plan_inputs *in, bool screens);

/* Writes the samples of the physical coils, with zeros for those that are left out. *samples may be the
 * input's own, and else is *copy. */
volute_status corrected_kept_samples(const corrected *c, const plan_inputs *in, cfloat **copy,
                                     const cfloat **samples);

/* Derives the rest, after the screening. */
volute_status corrected_update(corrected *c, const plan_inputs *in, const coil_mix *mix, stamp mix_version,
                               corrections wanted, int threads);

void corrected_free(corrected *c);

#endif
