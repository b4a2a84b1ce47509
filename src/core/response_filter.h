/* Applies the gradients' response to a path through k-space. The filter gives the error, which is the path
 * that is played less the one that was asked for. Its last component is the phase of the B0 term, in turns:
 * the samples have the factor exp(-2 pi i turns). */
#ifndef VOLUTE_CORE_RESPONSE_FILTER_H
#define VOLUTE_CORE_RESPONSE_FILTER_H

#include "core/maths/fft.h"
#include "core/response.h"

/* The path's components lie along the placement's axes, in cycles per `unit_mm` of each. */
typedef struct {
    const volute_placement *placement;
    double unit_mm[3];
    double step_seconds; /* from one point to the next */
} path_frame;

/* It starts as zeros. Threads may share it. */
typedef struct {
    size_t count, length; /* of the path, and of the FFT */
    const fft_line *line;
    cfloat *gains[3][RESPONSE_OUTPUTS];  /* from each component to its errors; NULL where there are none */
    double settled[3][RESPONSE_OUTPUTS]; /* the same, for a path that has stood still for long */
    size_t readout, lead;                /* for arms: their points, and those added at each end */
} response_filter;

/* Makes a filter for paths of `count` points, which looks `reach` points back and ahead. */
volute_status response_filter_create(response_filter *f, const gradient_response *r, const path_frame *frame,
                                     size_t count, size_t reach);
void response_filter_free(response_filter *f);

/* Writes the errors of a path that stands still before its first point and after its last. They are counted
 * from the point `first` on, and the earlier ones are not written. */
volute_status response_filter_run(const response_filter *f, double (*path)[3], size_t first,
                                  double (*errors)[RESPONSE_OUTPUTS]);

/* Makes a filter for arms of which only the samples' positions are known. A voxel's sides that are not
 * positive are not known, and count as equal. It fails if the response needs one of those, or the step is
 * NaN. */
volute_status response_filter_for_arms(response_filter *f, const gradient_response *r, path_frame frame,
                                       size_t readout);

/* Replaces k[arms][readout][axes], in cycles per pixel, by what is played, and writes turns[arms][readout]
 * unless that is NULL. Padding stays as it is, and so does the kz of a stack. */
volute_status response_play_arms(const response_filter *f, size_t arms, size_t axes, float *k, float *turns);

#endif
