/* Off-resonance and decay, by time segmentation.
 *
 * With z = R2* + 2 pi i df at each pixel, a sample at time t sees the factor exp(-z t). The middle of z's
 * range, z0, is applied to the samples exactly. For the rest, exp(-z' t) = sum over j of b_j(t) exp(-z'
 * tau_j), at a few times tau_j. T needs the same for conj(z'_p) + z'_q, between any two pixels, so the
 * shares b_j are fitted over twice the range. They are real, which keeps each segment's G Hermitian: T is
 * one convolution for each segment. */
#ifndef RECON_OPERATOR_FIELD_H
#define RECON_OPERATOR_FIELD_H

#include "core/derived.h"

enum { MAX_SEGMENTS = VOLUTE_MAX_SEGMENTS };

typedef struct {
    float *hertz, *decay; /* [ny][nx]; either may be NULL */
    size_t readout;
    double first_seconds, dwell_seconds;
    double accuracy;
    stamp version; /* of the maps and the times */
} field_map;

static inline bool field_is_set(const field_map *f)
{
    return f->hertz || f->decay;
}

typedef struct {
    int count; /* 0 with no field */
    size_t readout;
    double times[MAX_SEGMENTS];
    double middle_decay, middle_hertz;
    float *shares;  /* b: [count][readout] */
    cfloat *common; /* exp(-z0 t): [readout] */
    double error;   /* the largest that was found, in any factor */
} segments;

/* As few segments as meet the field's accuracy. */
volute_status segments_create(segments *s, const field_map *f, size_t pixels);
void segments_free(segments *s);

/* Writes exp(-z' tau_j) at each pixel. */
void segment_factor(const segments *s, const field_map *f, int j, size_t pixels, cfloat *factor);

#endif
