/* When the arms pass each distance from the centre of k-space. On a spiral or a spoke that runs one way, all
 * arms do so at the same time, and off-resonance is then a blur of the image. */
#ifndef VOLUTE_RECON_MODEL_TIME_PROFILE_H
#define VOLUTE_RECON_MODEL_TIME_PROFILE_H

#include "recon/model/problem.h"

enum { PROFILE_POINTS = 512 };

BEGIN_KEYS
/* The times are in seconds, or count samples if the readouts have none. In a stack, distance is in the plane.
 */
typedef struct {
    double times[PROFILE_POINTS]; /* at even steps from k = 0 to `reach`, which is in cycles per pixel */
    float moments[PROFILE_POINTS][CONCOMITANT_TERMS]; /* zeros until moment_profile_fit() writes them */
    double reach, duration;
    key_flag is_in_plane;
} time_profile;
END_KEYS

/* Returns false if the samples' times are no function of their distance. */
bool time_profile_find(time_profile *t, const problem *p, const readout_set *r);

/* A profile is found from the samples whose numbers are multiples of this. */
size_t time_profile_step(const problem *p, const readout_set *r);

/* Returns the profile's point that is nearest to sample l. */
int time_profile_point(const time_profile *t, const problem *p, const readout_set *r, size_t l);

/* Returns where bin (x, y, z) of an FFT of that size lies among the profile's points. */
float time_profile_place(const time_profile *t, const int bin[3], const int size[3]);

#endif
