#include "core/contention.h"

#include "support.h"

Test(cpu, threads_give_way_when_cores_are_taken_and_come_back)
{
    contention c = {8, 8, {0, 0, 0}};
    cr_assert_eq(contention_update(&c, (usage){0.01, 0.01, 50}), 8, "too short a time to tell");
    cr_assert_eq(contention_update(&c, (usage){0.1, 0.78, 50}), 8, "preempted, but with all its cores");
    cr_assert_eq(contention_update(&c, (usage){0.2, 0.98, 52}), 8, "asleep of its own accord");
    cr_assert_eq(contention_update(&c, (usage){0.3, 1.39, 90}), 3);
    cr_assert_eq(contention_update(&c, (usage){0.9, 3.19, 90}), 3);
    cr_assert_eq(contention_update(&c, (usage){1.4, 4.69, 90}), 8);
    cr_assert_eq(contention_update(&c, (usage){1.5, 4.70, 200}), 1);
}
