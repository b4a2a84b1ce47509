/* volute: MR images from undersampled non-Cartesian scans. This header brings in the whole API of
 * libvolute, and volute/io.h adds that of libvolute-io.
 *
 * The API only grows. Structs that the library hands out gain fields at their end; structs that a caller
 * fills begin with `struct_size`; every setting is an option that is set by name. */
#ifndef VOLUTE_VOLUTE_H
#define VOLUTE_VOLUTE_H

#include <volute/base.h>
#include <volute/context.h>
#include <volute/options.h>
#include <volute/plan.h>
#include <volute/quantities.h>
#include <volute/scan.h>
#include <volute/series.h>

#endif
