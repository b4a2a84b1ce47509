/* For formats whose libraries write an array only as a whole: frames wait in an unnamed file, not in memory.
 */
#include <sys/mman.h>

#include "io/formats/writers.h"

volute_status spool_begin(output *out)
{
    out->state = staged_scratch(&out->file);
    return out->state ? VOLUTE_OK : staged_failure(&out->file);
}

volute_status spool_frame(output *out, const cfloat *planes)
{
    return write_packed(out->state, &out->series, planes) ? VOLUTE_OK : staged_failure(&out->file);
}

volute_status spool_end(output *out)
{
    size_t bytes = (size_t)ftello(out->state);
    void *frames = fflush(out->state) == 0 ? mmap(NULL, bytes, PROT_READ, MAP_SHARED, fileno(out->state), 0)
                                           : MAP_FAILED;
    if (frames == MAP_FAILED)
        return staged_failure(&out->file);
    volute_array array = series_array(&out->series, frames);
    volute_status status = out->format->write_arrays(&out->file, &array, 1);
    munmap(frames, bytes);
    return status;
}

void spool_discard(output *out)
{
    fclose(out->state);
    out->state = NULL;
}
