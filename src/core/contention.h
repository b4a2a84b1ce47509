/* Threads that spin at a barrier for one that has lost its core run ten times slower than one thread alone.
 * So a long computation watches whether other programs take its cores, and gives way. */
#ifndef CORE_CONTENTION_H
#define CORE_CONTENTION_H

typedef struct {
    double wall, cpu; /* seconds */
    long preemptions;
} usage;

typedef struct {
    int wanted, threads;
    usage since;
} contention;

usage usage_now(void);

/* How many threads to use from `now` on. */
int contention_update(contention *c, usage now);

#endif
