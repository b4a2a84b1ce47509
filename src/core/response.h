/* The gradients' impulse response (GIRF), and how it is read from an array. */
#ifndef VOLUTE_CORE_RESPONSE_H
#define VOLUTE_CORE_RESPONSE_H

#include "core/array.h"

/* A gradient's outputs are the gradients along x, y and z, and then the uniform field B0. */
enum { RESPONSE_B0 = 3, RESPONSE_OUTPUTS };

/* It starts as zeros. Its axes are the magnet's. */
typedef struct {
    /* This is the spectrum from the gradient that is asked for to each output, or NULL if it is all 0. The
     * frequency 0 is at the index frequencies / 2. The spectra of B0 are in tesla per tesla per metre. */
    cfloat *of[3][RESPONSE_OUTPUTS];
    size_t frequencies;
    double step_seconds;   /* 1 over the span of the spectra */
    double memory_seconds; /* how far from an impulse the response is known */
} gradient_response;

/* Picks the response among `count` arrays, and reads it in any of the layouts of docs/formats.md. */
volute_status response_read(gradient_response *r, const volute_array *arrays, size_t count,
                            double step_seconds);
void response_free(gradient_response *r);

static inline bool response_has_b0(const gradient_response *r)
{
    return r->of[0][RESPONSE_B0] || r->of[1][RESPONSE_B0] || r->of[2][RESPONSE_B0];
}

#endif
