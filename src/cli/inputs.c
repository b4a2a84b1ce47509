#include "cli/inputs.h"

volute_status inputs_open(scan_source *source, const char *data, const arguments *args)
{
    file_request request = arguments_request(args);
    return source_open_all(source, data, &request);
}
