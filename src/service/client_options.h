/* The options that come with an HTTP request or in an MRD stream. */
#ifndef SERVICE_CLIENT_OPTIONS_H
#define SERVICE_CLIENT_OPTIONS_H

#include <volute/volute.h>

#include "core/error.h"

/* Does what volute_options_set() does, but refuses the options that only the server may choose. */
volute_status client_set_option(volute_options *options, const char *name, const char *value);

#endif
