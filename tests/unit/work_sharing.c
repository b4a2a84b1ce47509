#include "backend/cpu/work_sharing.h"

#include "support.h"

Test(cpu, a_thread_takes_its_own_items_and_then_those_that_are_left)
{
    tally tallies[3] = {0};
    work slow = {.of = {tallies, 0, 3}, .count = 8}, fast = {.of = {tallies, 1, 3}, .count = 8};
    cr_assert(take_item(&slow) && slow.item == 0);
    const int expected[] = {2, 3, 4, 5, 6, 7, 1};
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        cr_assert(take_item(&fast) && fast.item == expected[i]);
    cr_assert(!take_item(&fast) && !take_item(&slow));
}
