/* Work in a process of its own, which a driver may crash without harm. The caller must have no threads. */
#ifndef VOLUTE_CLI_CHILD_H
#define VOLUTE_CLI_CHILD_H

#include "core/error.h"

/* Calls `task` in a child on a copy of the `bytes` at `data`, and takes the copy back. It returns the task's
 * status, or VOLUTE_ERROR_SYSTEM if the child died or ran for more than `seconds`. With 0 there is no limit.
 */
volute_status child_run(volute_status (*task)(void *data), void *data, size_t bytes, unsigned seconds);

#endif
