/* Solves a movie as it comes. Each new frame and the two before it get a few iterations, tied to the last
 * frame that is final. Then the oldest of the three is final too. */
#ifndef RECON_SERIES_LIVE_H
#define RECON_SERIES_LIVE_H

#include "recon/series/movies.h"

/* Call this after each frame that the movie gets, and when it has ended. */
volute_status live_advance(movie_store *s, movie *m);

#endif
