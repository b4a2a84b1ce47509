/* Writes a scan so that `recon` reads it back. */
#ifndef IO_OUTPUT_SCAN_FILE_H
#define IO_OUTPUT_SCAN_FILE_H

#include "io/output/output.h"

/* True for the formats that hold one array, so that the trajectory needs a file of its own. */
bool scan_file_needs_trajectory(const output *out);

/* `arrays` are packed floats, and begin with data ([frames], [coils], arms, readout), traj ([frames], arms,
 * readout, 2) and the image, which `series` describes. Formats that hold only images get that. */
volute_status scan_file_write(output *out, output *traj, const volute_array *arrays, size_t count,
                              const image_series *series);

#endif
