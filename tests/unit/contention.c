#include "core/contention.h"

#include "support.h"

Test(cpu, threads_give_way_when_cores_are_taken_and_come_back)
{
    contention c = {0};
    cr_assert_eq(contention_update(&c, 8, (usage){1, 0, 500}), 8, "nothing to compare with");
    cr_assert_eq(contention_update(&c, 8, (usage){1.01, 0.01, 550}), 8, "too short a time to tell");
    cr_assert_eq(contention_update(&c, 8, (usage){1.1, 0.78, 550}), 8, "preempted, but with all its cores");
    cr_assert_eq(contention_update(&c, 8, (usage){1.2, 0.98, 560}), 8, "asleep of its own accord");
    cr_assert_eq(contention_update(&c, 8, (usage){1.3, 1.39, 600}), 3);
    cr_assert_eq(contention_update(&c, 2, (usage){1.35, 1.5, 600}), 2, "never more than are wanted");
    cr_assert_eq(contention_update(&c, 8, (usage){1.41, 1.7, 600}), 8, "soon tried again");
    cr_assert_eq(contention_update(&c, 8, (usage){1.44, 1.71, 700}), 1);
    cr_assert_eq(contention_update(&c, 8, (usage){1.7, 1.9, 700}), 1, "and later the next time");
    cr_assert_eq(contention_update(&c, 8, (usage){1.9, 2.1, 700}), 8);
}
