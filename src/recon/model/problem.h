/* A problem says what is to be fitted. It is a plain value: a variant is a copy with some fields changed.
 *
 * Coil c measures at sample l the sum over the terms j of a_j[l] times the Fourier transform of b_j S_c
 * f_u(j). Here f_u is an unknown image, S_c is a coil map, and a_j and b_j are a term's factors for each
 * sample and each pixel. That is the operator H. The criterion J is the sum of weight |s - Hf|^2 over the
 * samples s, plus the penalties. With W for the weights, D = H^H W s and T = H^H W H. */
#ifndef VOLUTE_RECON_MODEL_PROBLEM_H
#define VOLUTE_RECON_MODEL_PROBLEM_H

#include "core/maths/concomitant.h"
#include "recon/model/grid.h"
#include "recon/model/penalty.h"

BEGIN_KEYS
/* This says where and when the samples of one frame were taken, and how much each counts. */
typedef struct {
    size_t count;
    shared_array k; /* (kx, ky), or (kx, ky, kz) for a volume, in cycles per pixel of the problem's grid */
    size_t planes;  /* the depth of the grid on whose planes all kz lie, or 0 */
    shared_array weights; /* none if all are 1 */
    shared_array places;  /* of each sample among those that were measured; none if these are all of them */
    shared_array times;   /* in seconds, as doubles. The sample at place p has number p % period. */
    size_t period;
    shared_array moments; /* [count][CONCOMITANT_TERMS] of the concomitant fields, or none */
} readout_set;

/* The members of a problem are frames that are solved together. Each has an image of its own. */
typedef struct {
    readout_set at;
    shared_array samples; /* [coils][count] */
} problem_member;

/* Given maps are values[coil][z][y][x]. Estimated ones are smooth, and are values[z][y][x][coil] on a coarse
 * grid, from which they are interpolated and then normalised. */
typedef struct {
    shared_array values; /* none if each coil has its own image */
    image_grid grid;
    key_flag are_coarse;
    double gain; /* the typical sum of |map|^2 over the coils */
} coil_maps;

/* The samples have been freed of the phase that the concomitant fields have at the image's centre, so each
 * shape counts from its value there. Beyond the extent, it repeats its border. */
typedef struct {
    key_flag is_on;
    image_pose pose;
    image_grid extent; /* has the pitch and the centre of the user's image */
} concomitant_field;

/* A pixel's signal at the time t has the factor exp(-(decay + 2 pi i hertz) t), and the phase of any
 * concomitant fields, with the same sign. */
typedef struct {
    shared_array hertz, decay; /* either may be absent */
    image_grid grid;
    concomitant_field concomitant;
    double accuracy; /* the largest error that is allowed in that factor */
    /* Under the blur model (blur.h), this is the part of the problem's grid that has signal. Otherwise it is
     * zeros. */
    image_grid blurred;
} field_map;

/* These are the terms apart from the field's. Term j belongs to unknown j % unknowns, and has map number
 * j / unknowns. The operator multiplies each of them by each term of the field. All zeros is one plain term.
 */
typedef struct {
    size_t unknowns, count;
    shared_array of_samples; /* [count][period]. The sample at place p has number p / stride % period. */
    size_t stride, period;
    shared_array of_pixels; /* [count / unknowns][z][y][x] on `grid`, or none for all 1 */
    image_grid grid;
    /* Calibration needs single images. The samples are `steps` runs of equal length, or this is 0. If the
     * steps `stand_alone`, each has enough samples for an image of its own. */
    size_t steps;
    key_flag stand_alone;
    double power; /* the first term's mean |factor|^2, or 0 for 1 */
} signal_terms;

typedef struct {
    image_grid grid;
    double aspect;    /* a voxel's width over its depth */
    size_t readout;   /* the samples of one arm, or 0 if that is not known */
    size_t transform; /* the choice of the option of that name */
    size_t coils;
    coil_maps maps;
    field_map field;
    signal_terms terms;
    problem_member first;
    size_t more; /* members after the first */
    /* problem_stamp() covers all of the above, and the further members. */
    problem_member *rest;
    size_t capacity;
    penalty_list penalties;
} problem;
END_KEYS

#define NO_MAPS ((coil_maps){.gain = 1})

/* A problem that is kept holds its arrays. These make *to such a copy, and release one. A copy by assignment
 * only borrows them. */
volute_status problem_copy(problem *to, const problem *from);
void problem_free(problem *p);

/* These change a problem that holds its arrays. */
volute_status problem_add_member(problem *p, const problem_member *m);
void maps_assign(coil_maps *to, coil_maps from);
void field_assign(field_map *to, field_map from);
void terms_assign(signal_terms *to, signal_terms from);
void readouts_assign(readout_set *to, readout_set from);
void member_free(problem_member *m);

/* Sets r->planes from its points, for a grid of `depth` planes. */
void readouts_find_planes(readout_set *r, size_t depth);
bool readouts_equal(const readout_set *a, const readout_set *b);

/* Returns a stamp of the data term, which is everything but the penalties. */
stamp problem_stamp(const problem *p);

/* In a stack, every sample lies on one of the grid's planes of constant kz. */
bool is_stack(const problem *p);

static inline const problem_member *member_of(const problem *p, size_t i)
{
    return i ? &p->rest[i - 1] : &p->first;
}

static inline size_t members_in(const problem *p)
{
    return p->more + 1;
}

/* A batch is either the members of one problem, or `count` problems of one member each. */
static inline const problem_member *batch_member(const problem *problems, int count, int i)
{
    return count > 1 ? &problems[i].first : member_of(problems, (size_t)i);
}

static inline int batch_members(const problem *problems, int count)
{
    return count > 1 ? count : (int)members_in(problems);
}

static inline bool has_maps(const problem *p)
{
    return p->maps.values.memory != NULL;
}

static inline bool field_is_present(const field_map *field)
{
    return field->hertz.memory || field->decay.memory || field->concomitant.is_on;
}

static inline bool has_field(const problem *p)
{
    return field_is_present(&p->field);
}

/* Returns how many images each member has: one for each unknown, or without maps for each coil. */
static inline size_t images_in(const problem *p)
{
    return MAX(p->terms.unknowns, 1) * (has_maps(p) ? 1 : p->coils);
}

/* Returns the typical power of the signal from a pixel of size 1, over that of a plain problem. */
static inline double gain_of(const problem *p)
{
    return p->maps.gain * (p->terms.power > 0 ? p->terms.power : 1);
}

static inline bool has_signal(const problem *p)
{
    return total_power(p->first.samples.values, p->coils * p->first.at.count) > 0;
}

/* A trajectory of no known arms counts as one. */
static inline size_t arm_length(const problem *p)
{
    return p->readout ? p->readout : p->first.at.count;
}

static inline float weight_at(const readout_set *r, size_t l)
{
    return r->weights.reals ? r->weights.reals[l] : 1;
}

static inline size_t place_at(const readout_set *r, size_t l)
{
    return r->places.indices ? r->places.indices[l] : l;
}

/* Returns sample l's place in cells of the grid's Cartesian k-space. */
static inline vector3 cells_at(const problem *p, const readout_set *r, size_t l)
{
    const size_t *size = p->grid.size;
    vector3 k = point_of_k(r->k.reals, axes_for(size), l);
    return (vector3){k.x * (float)size[0], k.y * (float)size[1], k.z * (float)size[2]};
}

#endif
