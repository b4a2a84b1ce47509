/* Gradients and RF pulses in time. Times are in seconds from the start of their block. */
#ifndef VOLUTE_IO_FORMATS_PULSEQ_WAVEFORMS_H
#define VOLUTE_IO_FORMATS_PULSEQ_WAVEFORMS_H

#include "io/formats/pulseq/tables.h"

/* This is a gradient as straight lines between corners, and a place on it that only moves on. */
typedef struct {
    double amplitude, delay, raster, first, last; /* the ends are used if there are no times */
    shape values, times;
    double corners[4][2]; /* of a trapezoid */
    size_t count;         /* of corners */
    bool is_oversampled;

    size_t passed;
    double area;
} waveform;

/* An id of 0 gives none. `before` is the gradient at the end of the block before. */
volute_status waveform_of(const pulseq_tables *t, double id, const event *block, double before, waveform *w);
double waveform_end(const waveform *w, double *value);

/* Returns the integral up to `time`, in 1/m, and the gradient there. Times must not decrease. */
double waveform_area(waveform *w, double time, double *value);

typedef struct {
    bool is_known;
    int use;
    double centre, end, hertz;
    size_t samples;
} pulse;

volute_status pulse_of(const pulseq_tables *t, const event *rf, pulse *p);

#endif
