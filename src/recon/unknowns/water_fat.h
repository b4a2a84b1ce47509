/* Water and fat are two unknowns. Fat's samples have the factor of its spectrum, through each echo's whole
 * readout. */
#ifndef VOLUTE_RECON_UNKNOWNS_WATER_FAT_H
#define VOLUTE_RECON_UNKNOWNS_WATER_FAT_H

#include "recon/unknowns/step_images.h"

/* Gives a problem that holds its arrays those terms and the times of all its samples. Its steps are echoes,
 * whose first samples come at those times. */
volute_status water_fat_set(problem *p, const double *seconds, size_t echoes, double dwell_seconds,
                            double tesla);

static inline bool is_water_fat(const problem *p)
{
    return p->terms.stand_alone && p->terms.unknowns == 2;
}

/* Finds the smooth field under which water and fat explain the echoes best, and writes it in Hz, on the
 * problem's grid. */
volute_status water_fat_find_field(const calibrated_problem *in, float *hertz);

#endif
