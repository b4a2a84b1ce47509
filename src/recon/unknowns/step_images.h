/* Rough images of steps that stand alone, from which their phases are read. */
#ifndef VOLUTE_RECON_UNKNOWNS_STEP_IMAGES_H
#define VOLUTE_RECON_UNKNOWNS_STEP_IMAGES_H

#include "recon/calibrate/measurement.h"
#include "recon/solver/driver.h"

/* This is a problem with its maps, and what is needed to choose penalties for it. */
typedef struct {
    const problem *problem;
    const measurement *measurement;
    double unit; /* of its samples */
    driver *driver;
} calibrated_problem;

/* Solves each step by itself, with pixels that are `coarser` times as wide, and writes that grid. The images
 * are (*images)[step][z][y][x], and the caller frees them. */
volute_status solve_steps(const calibrated_problem *in, double coarser, const char *stage, image_grid *grid,
                          cfloat **images);

#endif
