/* How threads share the items of a pass. Each has the same run of them in every pass, and so finds them in
 * its own cache. One that is done takes over what the others have not begun, since cores differ in speed. */
#ifndef BACKEND_CPU_WORK_SHARING_H
#define BACKEND_CPU_WORK_SHARING_H

#include <stdatomic.h>
#include <stdbool.h>

enum { SHARED_PASSES = 4 };

/* This counts the items that have been taken from one thread's run. It starts as zeros. */
typedef struct {
    _Alignas(64) atomic_int taken[SHARED_PASSES];
} tally;

/* This is a thread's place among those that share the work. */
typedef struct {
    tally *tallies; /* of all of them */
    int place, size;
} thread_group;

typedef struct {
    thread_group of;
    int pass, count;
    int runs_done;
    int item;
} work;

/* Sets w->item to an item that nobody else gets, or returns false. */
static inline bool take_item(work *w)
{
    for (; w->runs_done < w->of.size; w->runs_done++) {
        int owner = (w->of.place + w->runs_done) % w->of.size;
        w->item = (int)((long)w->count * owner / w->of.size) +
                  atomic_fetch_add_explicit(&w->of.tallies[owner].taken[w->pass], 1, memory_order_relaxed);
        if (w->item < (long)w->count * (owner + 1) / w->of.size)
            return true;
    }
    return false;
}

/* Waits for the others, and makes the pass ready for another use after the next one. */
static inline void end_pass(thread_group c, int pass)
{
    if (c.size > 1) {
#pragma omp barrier
    }
    atomic_store_explicit(&c.tallies[c.place].taken[pass], 0, memory_order_relaxed);
}

#endif
