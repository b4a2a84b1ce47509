/* Solves a movie in overlapping windows, and fades from each to the next.
 *
 * Every window starts from zero, and where it lies follows from the options alone. So any part of a movie can
 * be made without the rest. The exception is a device with too little memory, on which the windows shrink and
 * the frames get a warning. */
#ifndef RECON_SERIES_WINDOWS_H
#define RECON_SERIES_WINDOWS_H

#include "recon/series/movies.h"

/* Window j has the frames from j step on. All but the last have `length` of them. */
typedef struct {
    size_t length, step;
} window_layout;

window_layout windows_for(const volute_options *options, const size_t size[3]);

/* Widens [*first, *end), among a movie's `count` frames, to the windows that have a share in those frames. */
void windows_around(window_layout layout, size_t count, size_t *first, size_t *end);

/* Call this after each frame that the movie gets, and when it has ended. */
volute_status windows_advance(movie_store *s, movie *m);

#endif
