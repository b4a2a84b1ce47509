/* HDF5 and matio crash or hang on some damaged files, and not the same way each time. So the server never
 * gives them an upload: another process reads it, and hands back what it found. */
#ifndef SERVICE_ISOLATED_READER_H
#define SERVICE_ISOLATED_READER_H

#include "io/bundle.h"
#include "service/service.h"

/* As bundle_read(). It replaces b->file, after which the bundle no longer needs the file's bytes. */
volute_status bundle_read_isolated(bundle *b, const service_config *config);

#endif
