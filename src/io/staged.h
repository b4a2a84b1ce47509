/* A file that is written under a temporary name and renamed, so that a failure leaves an earlier one whole.
 */
#ifndef IO_STAGED_H
#define IO_STAGED_H

#include <stdio.h>

#include "core/error.h"

typedef struct {
    char *name;      /* as the user gave it */
    char *target;    /* with links followed */
    char *temporary; /* NULL for a device or a pipe, which is written directly */
    FILE *stream;
    size_t first_number, last_number, pieces; /* see staged_split() */
} staged_file;

/* Fails at once if the folder is missing or cannot be written. Discard the file after a failure too. */
volute_status staged_open(staged_file *file, const char *path);
/* Returns true if both would replace the same file. Pipes and devices may be shared. */
bool staged_same_target(const staged_file *a, const staged_file *b);

volute_status staged_write(staged_file *file, const void *bytes, size_t size);

/* Lets `count` files take the place of NAME.END, which is left alone: NAME_0001.END and so on, from
 * `first_number`. They are published together. The file must have a temporary name. This fails at once if one
 * of them could not be replaced. */
volute_status staged_split(staged_file *file, size_t first_number, size_t count);
/* Writes the whole of the next of those. */
volute_status staged_write_piece(staged_file *file, const void *bytes, size_t size);
/* Puts `number` before the ending of `path`, with at least four digits and as many as `last` has. */
void staged_numbered_name(char *name, size_t size, const char *path, size_t number, size_t last);

/* A file with no name, on the same disk where possible. NULL on failure, with errno set. */
FILE *staged_scratch(const staged_file *file);

/* Names the file and errno. */
volute_status staged_failure(const staged_file *file);

/* Finishing shows a full disk. Finish every file of a run before publishing the first. All three accept a
 * file that was never opened. */
volute_status staged_finish(staged_file *file);
volute_status staged_publish(staged_file *file);
void staged_discard(staged_file *file);

/* For a signal handler: unlinks every temporary file. */
void staged_abandon_all(void);

#endif
