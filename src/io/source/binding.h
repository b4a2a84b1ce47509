/* Joins a Pulseq sequence to the samples that it made. Readouts match its ADC events in order, and take their
 * trajectory, dwell time and counters from them.
 *
 * A readout may be a whole event or a segment of one. If the scanner ran the sequence several times,
 * blocks with the label ONCE belong to the first or the last run. A readout before any excitation is
 * noise, and lines with the label REF count as any others. The gradients are played against the raw file's
 * directions, so a pulse of frequency f under a gradient G excites the slice at -f / G. */
#ifndef IO_SOURCE_BINDING_H
#define IO_SOURCE_BINDING_H

#include "io/source/source.h"

/* Does nothing if the source has no sequence. */
volute_status source_bind_sequence(scan_source *source);

#endif
