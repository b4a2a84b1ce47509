/* For a basis, a dictionary or water and fat, the frames of an MRD file that differ in one counter are the
 * steps of one scan.
 *
 * No step may be missing, and all must have as many readouts and samples. */
#ifndef IO_SOURCE_MRD_STEPS_H
#define IO_SOURCE_MRD_STEPS_H

#include "io/formats/mrd/file.h"
#include "io/source/source.h"

typedef enum { STEP_NONE, STEP_REPETITION, STEP_CONTRAST, STEP_PHASE, STEP_SET } step_counter;

typedef struct {
    const mrd_file *file;
    step_counter counter;
    size_t scans;
    size_t *firsts; /* the file's first frame of each scan, or NULL with no counter */
} mrd_steps;

/* The counter is the contrast for water and fat. For a basis it is the first of the four that varies. With
 * neither, or with "frame-arms", each frame is a scan. Free `steps` even after a failure. */
volute_status mrd_steps_find(const scan_source *source, mrd_steps *steps);
void mrd_steps_free(mrd_steps *steps);

static inline const mrd_acquisition *mrd_steps_head(const mrd_steps *steps, size_t scan)
{
    return &steps->file->heads[steps->firsts ? steps->firsts[scan] : scan];
}

/* Appends the readouts of one scan, step after step. */
volute_status mrd_steps_read(const mrd_steps *steps, size_t scan, mrd_readouts *readouts);

/* Does as mrd_frame_arrays() for each step, and gives the samples and the trajectory a first axis of steps.
 */
volute_status mrd_steps_arrays(const mrd_session *session, const mrd_readouts *readouts, step_counter counter,
                               trajectory_origin origin, bool negates_kz, bundle *b, frame_notes *notes);

#endif
