/* The moments of the concomitant fields at each distance from the centre of k-space. On a spiral they are
 * nearly the same for all arms, since the gradient turns many times, and the fields then blur the image as
 * off-resonance does. */
#ifndef VOLUTE_RECON_MODEL_MOMENT_PROFILE_H
#define VOLUTE_RECON_MODEL_MOMENT_PROFILE_H

#include "recon/model/time_profile.h"

/* Writes the profile's moments from the first member of the problem that its times were found for. */
volute_status moment_profile_fit(time_profile *t, const problem *p);

/* Returns by how many turns of phase those readouts typically differ from the profile, at the place in the
 * image where that is most. */
double moment_profile_scatter(const time_profile *t, const problem *p, const readout_set *r);

/* Returns the most turns that the fields add anywhere in the image between two of the profile's points. */
double moment_profile_turns(const time_profile *t, const problem *p, int from, int to);

#endif
