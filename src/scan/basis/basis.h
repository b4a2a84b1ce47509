/* A basis in time: step t's image is the sum over j of vectors[j][t] times image j. */
#ifndef SCAN_BASIS_BASIS_H
#define SCAN_BASIS_BASIS_H

#include "core/array.h"

enum { MAX_RANK_OF_BASIS = 32 };

/* The caller frees *vectors, even after a failure. This one copies a table (rank, steps), and checks it. */
volute_status basis_read(const volute_array *table, cfloat **vectors);

/* Makes orthonormal vectors[*rank][steps] from a dictionary (entries, steps): the leading singular vectors of
 * its entries, each of which is normalised first. A *rank of 0 is chosen here. *energy is the share of the
 * entries' energy that the basis keeps. */
volute_status basis_of_dictionary(const volute_array *dictionary, size_t *rank, double *energy,
                                  cfloat **vectors);

/* With no rank given, the basis keeps this much of the energy. */
#define USUAL_ENERGY 0.999

#endif
