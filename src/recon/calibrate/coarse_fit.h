/* How well any image can explain the centre of k-space. What is left over is what the model gets wrong. */
#ifndef RECON_CALIBRATE_COARSE_FIT_H
#define RECON_CALIBRATE_COARSE_FIT_H

#include "recon/calibrate/coarse_scan.h"

typedef struct {
    /* These are sums over samples and coils, each times its trust: of 1, of |s|^2 and of |s - Hf|^2. */
    double count, energy, misfit;
    double crowded_count, crowded_energy, crowded_misfit; /* the same, where samples crowd */
    double border; /* the brightest pixel on the grid's border, over the bright parts of the image */
    /* These three are signs of a cause, and are 0 unless they were asked for and the misfit is large enough
     * to matter. The first is the misfit's correlation with what gradient delays would change. The others are
     * the shares of the misfit that a gain for each arm would remove, and that lie in each arm's first
     * samples. */
    double like_delay, like_gains, in_first_samples;
} coarse_fit;

/* Below this share of unexplained signal a scan is sound, and is left alone. */
#define SOUND 0.03

/* The coarse grid itself leaves up to this share of a sharp object unexplained. */
#define COARSENESS 0.012

/* Samples crowd where each has less than this share of a cell. */
#define CROWDED_AREA 0.1F

/* At most this many samples at the start of an arm are taken to be spoilt by the receiver's switching on. */
enum { MOST_FIRST_SAMPLES = 16 };

/* The signs of a cause cost a few more transforms. */
typedef enum { MISFIT_ALONE, WITH_SIGNS } fit_detail;

/* Describes what invert() found. This and the fits below set scan->fitted. */
volute_status coarse_fit_of_inversion(coarse_scan *scan, const cfloat *maps, const cfloat *images,
                                      fit_detail detail, coarse_fit *found);

/* Fits by least squares, with whole maps on the scan's grid or with none. The scan must have points. */
volute_status coarse_fit_linear(coarse_scan *scan, coil_maps maps, fit_detail detail, coarse_fit *found);

/* With `nonlinear`, the coils must share one image under smooth maps. Otherwise each has its own, which is
 * far cheaper, and sees a fault only where the samples are closer than they need be. */
volute_status coarse_fit_anew(coarse_scan *scan, bool nonlinear, listener told, fit_detail detail,
                              coarse_fit *found);

#endif
