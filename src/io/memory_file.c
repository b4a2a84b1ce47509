#include "io/memory_file.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

volute_status memory_file_open(memory_file *file, const void *bytes, size_t size)
{
    file->fd = platform_scratch_file(file->path);
    if (file->fd < 0 && errno == ENOENT)
        return fail(VOLUTE_ERROR_SYSTEM, "cannot make a file in memory: %s", platform_scratch_advice());
    ssize_t written = file->fd < 0 ? -1 : 0;
    for (size_t done = 0; written >= 0 && done < size; done += (size_t)written)
        written = write(file->fd, (const char *)bytes + done, size - done);
    return written < 0 ? fail(VOLUTE_ERROR_SYSTEM, "cannot make a file in memory: %s", strerror(errno))
                       : VOLUTE_OK;
}

void memory_file_give_away(memory_file *file)
{
    if (file->path[0])
        platform_drop_path(file->path);
    *file = (memory_file){0};
}

void memory_file_close(memory_file *file)
{
    if (file->path[0])
        close(file->fd);
    memory_file_give_away(file);
}

FILE *memory_file_stream(const memory_file *file)
{
    return fopen(file->path, "r+be");
}
