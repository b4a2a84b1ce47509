/* Huber's function and its weight, from a squared modulus. */
#ifndef BACKEND_CPU_SIMD_HUBER_H
#define BACKEND_CPU_SIMD_HUBER_H

#include "backend/cpu/simd/vector.h"

/* lambda alpha / max(|z|, alpha) */
INLINE vec stiffness(vec squared, huber_term term)
{
    return over_root(term.lambda * term.alpha, vmax(squared, splat(term.alpha * term.alpha)));
}

INLINE vec weight(vec squared, float alpha)
{
    return stiffness(squared, (huber_term){1, alpha});
}

/* phi(z) = w |z|^2 (2 - w) on both of its branches. */
INLINE vec huber(vec squared, vec w)
{
    return w * squared * (2 - w);
}

#endif
