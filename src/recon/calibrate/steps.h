/* Calibration works on single images. These derive such problems from one whose samples are several steps:
 * time points, echoes or shots. Each holds its arrays. */
#ifndef VOLUTE_RECON_CALIBRATE_STEPS_H
#define VOLUTE_RECON_CALIBRATE_STEPS_H

#include "recon/model/problem.h"

/* Makes each step a member, with no terms and no field. */
volute_status problem_of_steps(problem *split, const problem *whole);

/* Makes a problem of one member whose image shows how bright the first unknown is. It has a few samples for
 * each pixel. */
volute_status problem_of_first_unknown(problem *plain, const problem *whole);

/* Takes the terms off a problem that owns its samples, and multiplies those by the first term's conjugate.
 * The others then cancel on average, and the image is the first unknown times the root of the terms' power.
 */
void keep_first_unknown(problem *p);

#endif
