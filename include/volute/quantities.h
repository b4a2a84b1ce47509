/* Quantities that follow from the images of a scan with several unknowns: parameter maps from a dictionary,
 * and the fat fraction. */
#ifndef VOLUTE_QUANTITIES_H
#define VOLUTE_QUANTITIES_H

#include <volute/plan.h>
#include <volute/scan.h>

typedef struct volute_matcher volute_matcher;

/* Compresses the scan's "dictionary" to its basis, and copies its "dictionary-values", so the scan may be
 * destroyed afterward. It reads the option "threads". `progress` may be NULL; its stage is "dictionary", and
 * it counts entries in place of iterations. On failure *matcher is NULL. */
VOLUTE_API volute_status volute_matcher_create(volute_matcher **matcher, const volute_scan *scan,
                                               const volute_options *options, volute_progress_fn *progress,
                                               void *user);
VOLUTE_API void volute_matcher_destroy(volute_matcher *matcher);

/* Returns P, the number of values that each entry has. */
VOLUTE_API size_t volute_matcher_parameters(const volute_matcher *matcher);

/* From coefficients[unknowns][pixels], writes maps[P + 1][pixels]. Each pixel takes the values of the entry
 * whose normalised inner product with it, in the basis, has the largest magnitude. The last map is the
 * density, which is the magnitude of the factor that fits that entry to the pixel. A pixel with no signal
 * gets 0 in every map. `progress` may be NULL; its stage is "matching", and it counts pixels. Several threads
 * may use one matcher at once. */
VOLUTE_API volute_status volute_matcher_run(const volute_matcher *matcher, size_t pixels,
                                            const volute_complex *coefficients, float *maps,
                                            volute_progress_fn *progress, void *user);

/* From images[2][pixels] of water and then fat, writes |fat| / (|water| + |fat|), or 0 where both are 0. */
VOLUTE_API void volute_fat_fraction(size_t pixels, const volute_complex *images, float *fraction);

#endif
