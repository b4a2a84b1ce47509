/* Takes a frame through the stages before its solve. Each stage does those above it first, and makes only
 * what is stale. All but the first two may use the device. */
#ifndef VOLUTE_RECON_PLAN_STAGES_H
#define VOLUTE_RECON_PLAN_STAGES_H

#include "recon/plan/frame.h"
#include "recon/plan/pipeline.h"

/* This is a frame with all that has been derived from it. It starts as zeros but for its data. */
typedef struct {
    frame_data data;
    screening screening;
    derived screened;
    diagnosis diagnosis; /* the calibration's, with this frame's own repairs */
    derived diagnosed;
    corrected_frame corrected;
    coil_maps maps; /* of the latest combined image: given, its own, or its group's */

    signal_terms shots; /* with the phases that were found */
    derived shots_found;

    /* The latest solve leaves these. The images are on the corrected problem's grid and in its unit. */
    shared_array images, criterion;
    volute_result result;
    finding_list on_focus; /* what the look at the images' blur found */
    double hertz;          /* the offset of the whole image */
    size_t short_window;   /* the temporal window, if it had to shrink to fit the device; else 0 */
    bool has_coil_images, is_fitted, has_diverged;
    finding_list findings;
} staged_frame;

/* The first frees all that was derived, and the second the data too. */
void staged_reset(staged_frame *f);
void staged_free(staged_frame *f);

/* Screens the samples if it is asked to. This needs no pipeline, so it may run beside one. */
volute_status stage_screen(staged_frame *f, bool screens);

/* Does that, and finds the mix of the coils. */
volute_status stage_mix(pipeline *r, staged_frame *f, bool screens);

/* Diagnoses the frame, and makes its problem. `unit` is as a correction takes it. */
volute_status stage_correct(pipeline *r, staged_frame *f, const volute_options *options, double unit);

/* Corrects the frame in its own unit, and measures it if the options or the maps need that. */
volute_status stage_measure(pipeline *r, staged_frame *f, const volute_options *options);

/* After the correction, sets f->maps, and makes *p the problem to solve. That only borrows its arrays. */
volute_status stage_maps(pipeline *r, staged_frame *f, const volute_options *options, problem *p);

/* Tunes the calibration on that problem of the frame's, if the options ask for it. */
volute_status stage_tune(pipeline *r, const staged_frame *f, const problem *p, const volute_options *options);

/* Gives a frame the maps of its group and the field of its slice, as far as those have been saved. */
void calibration_share(const volute_calibration *saved, frame_data *data);

/* Saves the calibration, and any maps and field that the frame has found for others. */
volute_status calibration_save(volute_calibration **saved, const pipeline *r, const staged_frame *f);

#endif
