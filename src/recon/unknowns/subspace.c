#include "recon/unknowns/subspace.h"

void subspace_set(problem *p, shared_array basis, size_t unknowns, size_t steps)
{
    terms_assign(&p->terms, (signal_terms){.unknowns = unknowns,
                                           .count = unknowns,
                                           .of_samples = basis,
                                           .stride = p->first.at.count / steps,
                                           .period = steps,
                                           .steps = steps,
                                           .power = total_power(basis.values, steps) / (double)steps});
}
