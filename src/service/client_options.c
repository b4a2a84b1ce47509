#include "service/client_options.h"

volute_status client_set_option(volute_options *options, const char *name, const char *value)
{
    const volute_option_info *info = volute_option_find(name);
    if (info && info->stage == VOLUTE_STAGE_CONTEXT)
        return fail(VOLUTE_ERROR_OPTION, "--%s is set when the server starts, not by a request", name);
    return volute_options_set(options, name, value);
}
