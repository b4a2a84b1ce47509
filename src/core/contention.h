/* Threads that spin at a barrier for one that has lost its core run ten times slower than one thread alone.
 * So every parallel region asks how many threads it may use, and gets fewer while other programs take the
 * cores. */
#ifndef CORE_CONTENTION_H
#define CORE_CONTENTION_H

#include "core/error.h"

typedef struct {
    double wall, cpu; /* seconds */
    long preemptions;
} usage;

/* It starts as zeros. */
typedef struct {
    int allowed; /* or 0 for as many as are wanted */
    usage since;
    double pause; /* the seconds for which threads give way, which grow while the cores stay taken */
} contention;

/* Returns how many of the wanted threads to use from `now` on. */
int contention_update(contention *c, int wanted, usage now);

/* Does that for the calling thread's team. */
#define usable_threads volute_private_usable_threads
ONE_COPY int usable_threads(int wanted);

#endif
