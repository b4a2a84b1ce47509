/* The text that heads each measurement of a twix file. What identifies the patient goes only into
 * header.patient. */
#ifndef VOLUTE_IO_FORMATS_TWIX_PROTOCOL_H
#define VOLUTE_IO_FORMATS_TWIX_PROTOCOL_H

#include "io/formats/mrd/mrd.h"

typedef struct {
    mrd_header header; /* without its XML, and without the centre lines */
    double dwell_us[MRD_MAX_ECHOES], hertz;
    double readout;         /* the samples of a Cartesian line */
    double bands;           /* slices that are excited at once, or 0 */
    bool has_own_reference; /* its calibration lines are a scan of their own */
} protocol;

void protocol_read(protocol *p, const blob *text);

/* Noise scans do not use the protocol's dwell time. This returns theirs, or 0 if they last NOISE_SCAN_US
 * whatever their samples. */
double protocol_noise_dwell_us(const blob *text);
#define NOISE_SCAN_US 7680.0

#endif
