/* Every constant of the reconstruction that came from a fit or from trials, with what it was fitted on.
 *
 * Those in REFIT() set the quality of the image, and `bench/run refit` fits them again. It makes a build with
 * VOLUTE_REFIT, in which the environment variable VOLUTE_ and such a constant's name overrides its value. */
#ifndef VOLUTE_RECON_FITTED_H
#define VOLUTE_RECON_FITTED_H

#ifdef VOLUTE_REFIT
#include <stdlib.h>
#define REFIT(name, value) (getenv("VOLUTE_" #name) ? strtod(getenv("VOLUTE_" #name), NULL) : (value))
#else
#define REFIT(name, value) (value)
#endif

/* The automatic penalties (calibrate/automatic.c), fitted on 141 cases: anatomy, phantoms and small objects
 * under 1 to 8 coils, and four real scans. The penalty on edges is about a third above that fit, since real
 * scans of bodies gain from it. With alphas this small, only the products lambda alpha matter much. */
#define AUTOMATIC_ALPHA 2.0
#define LEAST_EDGES REFIT(LEAST_EDGES, 0.1)
#define EDGES_FOR_NOISE REFIT(EDGES_FOR_NOISE, 0.032)
#define EDGES_FOR_GAPS REFIT(EDGES_FOR_GAPS, 1.5)
#define LEAST_PIXELS REFIT(LEAST_PIXELS, 0.02)
#define PIXELS_FOR_NOISE REFIT(PIXELS_FOR_NOISE, 0.05)
#define PIXELS_FOR_GAPS REFIT(PIXELS_FOR_GAPS, 2.6)
#define GAPS_LEFT_BY_COILS REFIT(GAPS_LEFT_BY_COILS, 0.15)
#define LOUD_NOISE REFIT(LOUD_NOISE, 90.0)
#define TYPICAL_FILL REFIT(TYPICAL_FILL, 0.15)
#define MOST_EMPTINESS REFIT(MOST_EMPTINESS, 2.5)
#define EMPTINESS_POWER REFIT(EMPTINESS_POWER, 2.4)

/* The same for volumes, fitted on a head under four kinds of trajectory and on one real scan. */
#define EDGES_IN_A_VOLUME REFIT(EDGES_IN_A_VOLUME, 0.55)
#define PIXELS_IN_A_VOLUME REFIT(PIXELS_IN_A_VOLUME, 0.15)
#define LOUD_IN_A_VOLUME REFIT(LOUD_IN_A_VOLUME, 25.0)
#define EMPTIEST_VOLUME REFIT(EMPTIEST_VOLUME, 0.45)

/* The same for movies, fitted on 15 simulated ones of anatomy, with 1 to 6 coils, spirals and spokes, and
 * noise levels of 1 to 25. */
#define LEAST_TIME REFIT(LEAST_TIME, 0.1)
#define TIME_FOR_NOISE REFIT(TIME_FOR_NOISE, 0.27)
#define TIME_NOISE_POWER REFIT(TIME_NOISE_POWER, 1.45)
#define TIME_FOR_GAPS REFIT(TIME_FOR_GAPS, 1.2)
#define EDGES_FOR_TIME REFIT(EDGES_FOR_TIME, 0.12)
#define PIXELS_FOR_TIME REFIT(PIXELS_FOR_TIME, 0.025)
#define GAPS_LEFT_BY_TIME REFIT(GAPS_LEFT_BY_TIME, 0.5)

/* With these tolerances, the cases above end within 1% on average of the error that they settle at. */
#define ONE_COIL_TOLERANCE 0.0016
#define COILS_TOLERANCE 0.003
#define MOVIE_TOLERANCE 0.005
#define TUNED_TOLERANCE 0.0005

/* The coil maps (calibrate/inversion.c), fitted on real scans of 8 and 20 coils, and on anatomy under distant
 * wires and small loops. More steps or faster waves suit the loops, and let the maps of real scans follow the
 * noise. Grids of 48 and 64 gave no better maps. */
enum { CENTRE_SIDE = 32, CENTRE_SIDE_OF_A_VOLUME = 24, INVERSION_STEPS = 15, INVERSION_INNER_STEPS = 30 };
/* If more than this share of the cells near k = 0 have no sample, the maps must unfold the centre itself, and
 * settle far more slowly. A uniform spiral that is three times too sparse leaves 0.6, and one that is twice
 * too sparse 0.4. */
#define MOST_EMPTY_CELLS 0.55
enum { SPARSE_INVERSION_STEPS = 19, SPARSE_INVERSION_INNER_STEPS = 100 };
#define INVERSION_REDUCTION 0.1 /* of the residual's power, which ends a step */
#define INVERSION_DAMPING_DECAY 0.5
#define INVERSION_DATA_NORM REFIT(INVERSION_DATA_NORM, 100.0)
#define MAP_WAVES                                                                                            \
    REFIT(MAP_WAVES, 5.0) /* the maps' prior has the gain (1 + (v / MAP_WAVES)^2)^-MAP_ORDER                 \
                           */
#define MAP_ORDER 16
#define COMPRESSION_LOSS 0.002 /* of the energy, at most */
#define COARSE_FIELD_ACCURACY 3e-3

/* The solver, fitted on anatomy and on real scans by the iterations to a given distance from the minimiser.
 * None of these is critical, and none changes the minimiser. */
/* clang-format off */
#define CURVATURE_WITH_MAPS {0.4, 0.7, 0.4, 0}
#define CURVATURE_WITHOUT_MAPS {0.5, 0.7, 0.2, 0.1}
/* clang-format on */
#define PRECONDITIONER_FLOOR 0.02 /* of the mean eigenvalue; bounds the gain where nothing else reaches */
#define MAX_STRETCH 1.9           /* of the step to the parabola's minimum */
#define SHORT_OF_LAST 0.85        /* where the line search takes its parabola, as a share of the last step */
#define FIRST_EXCESS 8.0          /* how much stronger the penalties begin */
#define RELAXATION 1.08           /* what the excess is divided by in each iteration */
#define FAST_RELAXATION 1.4       /* the same, once a step changes the image by less than the next share */
#define RESTING_CHANGE 0.04
#define SLOWEST_SHRINKING 0.07 /* of the steps in each iteration, for the guess at the time left */

/* The head start and a region, set on the same scans. A coarse image may hold nearly all of the norm, so that
 * steps seem short while small details still lack contrast; hence the least number of iterations after it. */
enum {
    HEAD_START_COARSER = 4,
    HEAD_START_SHORTEST_SIDE = 24,
    HEAD_START_ITERATIONS = 100,
    LEAST_AFTER_HEAD_START = 10
};
#define HEAD_START_TOLERANCE 0.005
enum { REGION_MARGIN = 6, REGION_MARGIN_ALONG_Z = 3 }; /* takes up the errors next to the box */
#define OUTSIDE_TOLERANCE 0.003                        /* at least, and else the next times the user's */
#define OUTSIDE_ROUGHER 3

/* Tuning (calibrate/tune.c), set on the cases of `bench/run tuning 30 3` and `30 5`, on anatomy and on real
 * scans. Longer runs ask too much of the penalty on pixels, and shorter ones too little of that on edges. */
#define HELD_RUN_CELLS 3.0
#define HELD_SHARE 0.15
#define NEVER_HELD_CELLS 3.0    /* around k = 0, nothing can stand in for a sample */
#define FULL_WEIGHT_RADIUS 0.15 /* in cycles per pixel */
#define TUNING_TOLERANCE 0.0015
/* The iterations of the whole search, and the most of one solve, over those of its first solve. */
#define TUNING_BUDGET 7.0
#define TUNING_COLD_SHARE 1.3
#define TUNING_WARM_SHARE 0.5
/* The prices are on the logarithm of the error, for each squared octave. */
#define PRICE_OF_STRAYING 0.01
#define PRICE_OF_IMBALANCE 0.05
#define FREE_IMBALANCE 1.0      /* the octaves that the penalty on pixels may gain on that on edges */
#define LEAST_BEYOND_NOISE 0.03 /* of the error, since the noise is an estimate that errs high */
#define EDGES_GIVEN_BACK 0.3    /* in octaves, of a fall in the penalty on edges */

/* The costs of operations, read off profiles of the CPU back end. The first are the convolutions in a usual
 * solve, in a linear fit and in a nonlinear inversion, and the transforms beside those of each coil. */
enum { USUAL_ITERATIONS = 30, LINEAR_CONVOLUTIONS = 40, NONLINEAR_CONVOLUTIONS = 350, OTHER_TRANSFORMS = 14 };
#define SAMPLE_IN_A_PLANE 2.0 /* in a transform, over a pixel in a convolution */
#define SAMPLE_IN_A_VOLUME 8.0
#define SMALL_VOLUME 1.5    /* a pixel of a coarse volume, over one of a plane */
#define ROUND_TRIP_FFTS 1.5 /* H and its adjoint without their samples, over a convolution */
#define ROUND_TRIP_PER_SAMPLE 14.0
#define KERNEL_PER_TERM 0.1
#define MOST_KERNEL_BYTES 1e9

/* What a fit of the centre of k-space leaves unexplained, as shares of the signal. These and the signs below
 * were set on the scans of `bench/run harm`, whose sound real scans leave up to 0.11. */
#define COARSENESS 0.012 /* what the coarse grid itself leaves of a sharp object */
#define SOUND 0.03       /* below this, a scan is left alone */
#define UNSOUND 0.15
#define SLIGHT_CROWDING 0.08 /* where arms overlap */
#define CLEAR_MISFIT 0.1     /* no sound scan has both this and CLEAR_BORDER */
#define MOTION_SHARE 0.1     /* what motion alone leaves between the frames of a beating heart */
#define NOISE_ALLOWED 2.0    /* the noise is an estimate, so this many times its power counts as explained */
#define DENSE_AREA 0.1F      /* in cells; samples that have less lie where arms overlap */

/* The brightest pixel on the border of that fit, over the bright parts of its image. */
#define BRIGHT_BORDER 0.25
#define CLEAR_BORDER 0.45
#define CUT_BORDER 0.6
#define BORDER_LIKE_THE_OBJECT 0.9
#define GLARING_BORDER 1.3 /* from here on, at most the next share of the misfit is taken for noise */
#define NOISE_IN_MISFIT 0.05

/* The signs that start a search, and the shares of the unexplained energy that a proposal may leave. */
#define LIKE_DELAY 0.05
#define LIKE_GAINS 0.5
#define LIKE_FIRST_SAMPLES 0.9
#define UNEXPLAINED_BY_FIRST_SAMPLES 0.06
#define LEFT_BY_DELAY 0.7
#define LEFT_BY_GAINS 0.3
#define LEFT_BY_FIRST_SAMPLES 0.3
#define LEFT_BY_MORE_SAMPLES 0.5
#define LEFT_BY_GRID 0.5
#define LEFT_BY_GRID_IN_MOTION 0.3
#define NEARLY_ALL_EXPLAINED 0.15 /* after a proposal that leaves less, no costly kind is searched for */
#define SEEN_BY_LINEAR_FIT 0.7    /* linear fits serve a search if they see this share of the misfit */
#define NEARLY_AS_MUCH 1.25       /* what given maps may leave, over the coils' own images */
#define NEARLY_AS_GOOD 1.2        /* what a smaller margin may leave, over the best */

/* A search works on a copy of the centre. These are the least with which the delays of `bench/run harm` were
 * found as well as on the maps' own grid. */
enum { SEARCH_SIDE = 24, SEARCH_SIDE_OF_A_VOLUME = 16, SEARCH_PLANES = 4, SEARCH_COILS = 4 };

/* The search for the gradients' response (repair/repair_response.c), set on eight simulated spirals under one
 * measured and one made-up response. The model does not hold at the very start of an arm. */
enum { CLOSE_SEARCH_COILS = 6, RESPONSE_STEPS = 5 };
#define RESPONSE_SKIPS_SECONDS 36e-6
#define USUAL_DELAY_US 8.0 /* of the three axes together, as the length of a vector */
#define USUAL_EDDY_PERCENT 60.0
#define OWN_DELAY_US 3.0 /* by which one axis differs from the others */
#define OWN_EDDY_PERCENT 5.0
#define PRICE_OF_USUAL 0.02   /* of a delay or an eddy current of that size, on the logarithm of the misfit */
#define PROBING_BEND 0.015    /* in cells */
#define LEFT_BY_RESPONSE 0.78 /* of the misfit; real spirals with no known fault kept 0.82 or more */
#define MOST_CRITERION_IF_ASKED 1.0 /* what the judge allows it, if the image is SOMEWHAT_SMOOTHER */

/* The judge, set on some 120 proposals, true and false, for those scans. A repair is proven if it leaves at
 * most the first two shares of J and of the roughness. A false repair that lowers both also changes the image
 * much, so the share of J that is allowed falls by that change, down to the third value. */
#define MOST_CRITERION 0.5
#define MOST_ROUGHNESS 0.995
#define MOST_CRITERION_OF_A_LARGE_CHANGE 0.25
#define CLEARLY_SMOOTHER 0.9 /* no false repair left both so little roughness and the next share of J */
#define MOST_CRITERION_IF_SMOOTHER 0.35
#define SOMEWHAT_SMOOTHER 0.97 /* a true delay on a spiral mostly turns the image, and leaves much of J */
#define MOST_CRITERION_IF_ALL_IS_EXPLAINED 0.7
#define CLEARLY_ROUGHER 1.05
#define LEAST_CHANGE 0.05 /* a smaller one is not worth the user's attention */

/* Spikes (repair/spike_search.c), set on simulated spikes in those scans. All are ratios of power. */
#define ABOVE_CEILING 9.0F    /* to the ceiling of a sample's ring */
#define LEAST_OF_PEAK 4e-4F   /* to the scan's peak */
#define ABOVE_NEIGHBOURS 6.0F /* to what lies beside a true peak */
#define ABOVE_FLANKS 16.0F    /* of a true peak to the next sample on either side */
#define ABOVE_SKIRT 150.0F    /* and to its largest side lobe */
#define SURE_BEND 2.0F        /* the true bends of a sparse scan reach a little above their ceiling */
#define SURE_BEND_OF_FEW 8.0F /* and further with only a few arms */
#define KINK 0.02F            /* the bend that a delay leaves near the start of a spiral, to the signal */
#define RINGING 0.3F          /* and that which the receiver's filter leaves on an arm's first samples */

/* Samples look density-weighted (repair/screening.c) if the inner of two rings has at most this share of the
 * outer one's power, and their phase is this coherent. Weights of |k| leave a quarter or less. */
#define LEAST_INNER_SHARE 0.5
#define LEAST_COHERENCE 0.4

/* A field map is noisy if this share of its pixels drift from their neighbours by these turns in a readout.
 * The outline of a masked map has fewer. Both were set on the measured maps of the public phantoms. */
#define LEAST_NOISY_SHARE 0.04
#define TOLERABLE_TURNS 0.03

/* The blur model, set on 20 simulated spirals of anatomy, with 1 to 12 coils, readouts of 9 to 30 ms and
 * noise levels of 1.5 to 10. It applies where the samples' times scatter about a function of |k| by less than
 * this share of the readout. */
#define MOST_TIME_SCATTER 0.03
/* Under concomitant fields, their phase must also scatter about its profile by less than this many turns. On
 * oblique spirals of 4 to 40 arms, the image was 0.3%, 0.8% and 1.8% from the exact terms' at 0.03, 0.06 and
 * 0.1. */
#define MOST_MOMENT_SCATTER 0.06
enum { LEAST_BLUR_MARGIN = 4, MOST_BLUR_MARGIN = 16 }; /* in pixels */
#define BLUR_ACCURACY 0.1
#define CLOSE_FIELD_ACCURACY 0.01 /* of the exact terms, unless the user asks for an exact criterion */
#define BLUR_ROUGHER 4            /* the tolerance before the exact terms come in, over the one after */

/* Focusing (calibrate/focus.c), set on the same scans and checked on five real spirals. Roughness is the
 * logarithm of the squared differences plus this floor, in an image whose bright parts are at 255. */
#define ROUGHNESS_FLOOR 6.0
#define FOCUS_SMOOTHING 0.2 /* the width of a Gaussian on the image, in pixels */
#define FOCUS_JUMP 0.07     /* the price of a quarter of a cycle between two nodes */
#define FOCUS_PULL 0.002    /* and that of one cycle at a node */
#define FOCUS_EDGES 0.01    /* the quadratic lambda1 of its image, over the usual lambda1 alpha1 */
#define FOCUS_PIXELS 0.01
#define FOCUS_COST_SHARING 0.28  /* the share of each neighbouring node in a node's costs */
#define FOCUS_OUTLIER 0.75       /* in cycles over the readout */
#define FOCUS_MAP_SMOOTHING 0.45 /* in nodes */
enum { FOCUS_ITERATIONS = 16 };
#define PATCH_SMOOTHING 0.8    /* as FOCUS_SMOOTHING, for the look at a finished image */
#define CLEAR_BLUR 0.012       /* the fall in roughness that draws a warning */
#define BETTER_IF_NEGATED 0.02 /* and those that speak against a given map's sign, and against its unit */
#define BETTER_IF_WEAKER 0.1
#define ERROR_OF_A_QUICK_TRIAL 0.04 /* as a share of its excess in roughness */
/* A map from focusing is proposed if the roughness falls by this much. Scans with no field gave up to 0.004,
 * and those with one 0.02 or more. The judge then allows the next share of its own roughness, and the last of
 * that times J. */
#define LEAST_FOCUS_GAIN 0.01
#define MOST_ROUGHNESS_WITH_A_FIELD 1.025
#define MOST_PRODUCT_WITH_A_FIELD 1.04
#define SHARPER_WITH_A_FIELD                                                                                 \
    0.96 /* below this J does not count: without noise, it is mostly the rough model's error */
/* Concomitant fields draw a warning if they add these turns within this share of the way to the view's sides.
 */
#define CLEAR_CONCOMITANT_TURNS 0.25
#define USUAL_OBJECT_REACH 0.8
#define LEAST_FIELD_TURNS 0.02 /* a map that turns no pixel by more over a readout has no effect */

/* Shots and echoes (unknowns/), set on simulated scans of anatomy with 4 to 12 coils. */
enum { SINGLE_STEP_ITERATIONS = 60, WATER_FAT_SIDE = 64 };
#define SINGLE_STEP_TOLERANCE 0.002
#define SHOT_SIDE 64.0      /* of each shot's own image */
#define SHOT_SMOOTHING 1.2  /* in its pixels */
#define EDGES_FOR_STEPS 0.7 /* times the usual penalty on edges */
#define LEAST_LIKENESS_OF_SHOTS 0.95
#define LEAST_EDGES_OF_AN_ECHO 1.0
#define WATER_FAT_JUMP 0.01     /* as FOCUS_JUMP, where a node's cost is the share that is unexplained */
#define WATER_FAT_PULL 0.001    /* for each candidate away from 0 Hz */
#define WATER_FAT_FAINT 0.05    /* of the mean energy */
#define WATER_FAT_OBJECT 3.0    /* times that is of the object */
#define WATER_FAT_SMOOTHING 0.6 /* in nodes */

/* A residual draws a warning when it is this many times the noise, and also this share of the samples. The
 * sound scans of `bench/run harm` stay below one or the other. */
#define MOST_OVER_NOISE 4.0
#define MOST_OF_SIGNAL 0.12

#endif
