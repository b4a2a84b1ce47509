/* The trajectory that the gradients really play, under the response that came with a scan. */
#ifndef VOLUTE_SCAN_PLAYED_H
#define VOLUTE_SCAN_PLAYED_H

#include "scan/scan.h"

volute_status settle_response(volute_scan *scan, const volute_input *input, const volute_options *options);
void played_free(volute_scan *scan);

/* Replaces a frame's arms, with all of their stored samples, by what is played. `turns` is as for
 * response_play_arms(). */
volute_status play_frame(const volute_scan *scan, size_t frame, float *k, float *turns);

#endif
