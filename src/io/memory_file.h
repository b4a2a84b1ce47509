/* A file that lives in memory and has a path, for libraries that take only paths and for answers that must
 * never touch a disk. The portable platform code has to put it in the temporary folder. */
#ifndef IO_MEMORY_FILE_H
#define IO_MEMORY_FILE_H

#include <stdio.h>

#include "core/error.h"
#include "core/platform/platform.h"

typedef struct {
    int fd;
    char path[PLATFORM_PATH_BYTES]; /* empty unless it is open */
} memory_file;

volute_status memory_file_open(memory_file *file, const void *bytes, size_t size);
void memory_file_close(memory_file *file);

/* Forgets the file and its path, and leaves the descriptor open for a new owner. */
void memory_file_give_away(memory_file *file);

/* A stream of its own, which may be closed first. NULL on failure. */
FILE *memory_file_stream(const memory_file *file);

#endif
