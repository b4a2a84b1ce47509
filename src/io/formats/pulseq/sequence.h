/* What a Pulseq sequence says of the scan that it makes. */
#ifndef VOLUTE_IO_FORMATS_PULSEQ_SEQUENCE_H
#define VOLUTE_IO_FORMATS_PULSEQ_SEQUENCE_H

#include "io/formats/mrd/mrd.h"
#include "io/formats/pulseq/tables.h"

/* These are the values of the label ONCE, for a sequence that the scanner runs several times. */
typedef enum { IN_EVERY_RUN, IN_FIRST_RUN, IN_LAST_RUN } played_in;

/* This is one ADC event. */
typedef struct {
    size_t first, count;   /* among the sequence's samples */
    size_t excitation;     /* how many came before it */
    double dwell, seconds; /* the latter from the start of the sequence */
    double clock;          /* how long off-resonance has acted at its first sample */
    double height_mm;      /* of the excited slice along its gradient, or 0 */
    played_in runs;
    readout_kind kind;
    mrd_counters idx;
} adc_event;

/* This is the centre of a pulse that excites or refocuses. */
typedef struct {
    double seconds;
    bool refocuses;
} pulse_event;

/* This is all that a block takes over from those before it. */
typedef struct {
    double seconds, gradient[3];
    double area[3]; /* the gradients' integral since the start of the sequence, in 1/m */
} block_start;

struct sequence {
    pulseq_tables tables;
    block_start *starts; /* of each block, and then the end of the last */
    pulse_event *pulses;
    size_t pulse_count, pulse_capacity;
    adc_event *events;
    size_t count, capacity;
    float *k;      /* [sample][3], in 1/m */
    float *phases; /* [sample], in radians, which the samples still have to lose; NULL if there are none */
    size_t samples, k_capacity, phase_capacity;
    double seconds;
    bool labels_slices, labels_echoes, has_soft_delays;

    double fov_mm[3];  /* 0 where it is not defined */
    int axes[3];       /* which gradient each component of k is; a plane comes first */
    int directions[3]; /* which of the raw file's read, phase and slice directions each component of k is */
    double low[3], high[3];
    bool is_volume, is_stack;
};

/* Plays the blocks of its tables, and fills in the rest of the first group of members. */
volute_status sequence_play(sequence *s);

/* Writes the integral of the gradients x, y and z since the start of the sequence, at `count` times. */
volute_status sequence_areas(const sequence *s, double first_seconds, double step_seconds, size_t count,
                             double (*areas)[3]);

/* Adds the array "traj" of the imaging readouts, with the points of `k`, which is laid out as s->k is. */
volute_status sequence_add_trajectory(bundle *b, const sequence *s, const float *k);

/* Gives the grid that holds the trajectory. `fov_mm` comes as far as it is known, and goes back whole. */
volute_status sequence_grid(const sequence *s, const char *source, double fov_mm[3], double size[3]);

static inline const adc_event *first_imaging_event(const sequence *s)
{
    const adc_event *e = s->events;
    while (e->kind != READOUT_IMAGING)
        e++;
    return e;
}

#endif
