/* In a subspace, the image of step t is the sum over j of basis[j][t] times unknown j. */
#ifndef VOLUTE_RECON_UNKNOWNS_SUBSPACE_H
#define VOLUTE_RECON_UNKNOWNS_SUBSPACE_H

#include "recon/model/problem.h"

/* Gives a problem that holds its arrays the terms of basis[unknowns][steps]. */
void subspace_set(problem *p, shared_array basis, size_t unknowns, size_t steps);

#endif
