/* Finds which of many unit vectors has the largest |inner product| with another, without trying them all.
 *
 * The angle acos |<a, b>| obeys the triangle inequality. Similar vectors are gathered in cones, and those in
 * wider cones. A cone's axis and opening bound the product of all that it holds, so a search skips the cones
 * that cannot win, and is still exact. */
#ifndef SCAN_QUANTITIES_CONE_TREE_H
#define SCAN_QUANTITIES_CONE_TREE_H

#include "core/maths/linear.h"

enum { CONE_BRANCHES = 16, CONE_LEVELS = 16 };

/* Level 0 has the vectors, in the order of the tree. Each cone of a later level holds CONE_BRANCHES
 * neighbours of the level before. */
typedef struct {
    size_t count;
    double *axes;          /* [group][dimension][part][CONE_BRANCHES] */
    double *cosine, *sine; /* of each opening; NULL in level 0 */
} cone_level;

typedef struct {
    size_t dimensions, depth;
    size_t parts;  /* 1 if all vectors are real, and else 2 */
    size_t *order; /* for each place in level 0, the index of the vector as it was given */
    cone_level levels[CONE_LEVELS];
} cone_tree;

/* Copies and normalises vectors[count][dimensions], and leaves out those that are 0. The count of level 0
 * says how many remain. Free the tree whatever happens. */
volute_status cone_tree_build(cone_tree *tree, const cfloat *vectors, size_t count, size_t dimensions);
void cone_tree_free(cone_tree *tree);

typedef struct {
    size_t index;
    double product; /* its magnitude */
} cone_match;

/* `unit` has length 1. Of vectors whose products differ only by rounding, any may win. */
cone_match cone_tree_search(const cone_tree *tree, const zdouble *unit);

#endif
