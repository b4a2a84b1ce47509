/* Shared arrays, and the rule for what is stale. */
#include "support.h"

static const float first[] = {1, 2, 3}, second[] = {1, 2, 4};

Test(cpu, a_shared_array_outlives_all_but_its_last_holder)
{
    SCOPED_ARRAY(a);
    SCOPED_ARRAY(b);
    OK(shared_copy(&a, first, 3, sizeof *first));
    shared_assign(&b, a);
    cr_assert(b.memory == a.memory && b.version == a.version && (uintptr_t)b.memory % ALIGNMENT == 0);
    shared_release(&a);
    cr_assert(!a.memory && !a.version && !shared_bytes(a));
    shared_assign(&b, b);
    OK(shared_copy(&a, second, 3, sizeof *second));
    cr_assert(b.memory != a.memory && shared_bytes(b) == sizeof first && b.reals[2] == 3);
}

Test(cpu, a_shared_array_keeps_its_stamp_as_long_as_its_contents)
{
    SCOPED_ARRAY(a);
    shared_array twin = array_of(first, 3, sizeof *first);
    OK(shared_copy(&a, first, 3, sizeof *first));
    stamp before = a.version;
    OK(shared_copy(&a, first, 3, sizeof *first));
    cr_assert(a.version == before && a.version != twin.version && shared_equal(a, twin));
    shared_merge(&a, twin);
    cr_assert_eq(a.version, twin.version);
    OK(shared_copy(&a, second, 3, sizeof *second));
    shared_merge(&a, twin);
    cr_assert(a.version != twin.version && a.reals[2] == 4 && twin.reals[2] == 3);
    OK(shared_copy(&a, first, 2, sizeof *first));
    cr_assert_not(shared_equal(a, twin));
    OK(shared_copy(&a, NULL, 3, sizeof *first));
    cr_assert_null(a.memory);
}

Test(cpu, a_derived_thing_is_stale_until_it_is_made_from_these_very_inputs)
{
    struct {
        shared_array array;
        double number;
    } inputs = {array_of(first, 3, sizeof *first), 1};
    derived made = {0};
    cr_assert(IS_STALE(&made, inputs));
    cr_assert(IS_STALE(&made, inputs), "a maker that failed must run again");
    mark_made(&made);
    stamp before = made.version;
    cr_assert(!IS_STALE(&made, inputs) && made.version == before);
    inputs.number = 2;
    cr_assert(IS_STALE(&made, inputs));
    inputs.number = 1;
    cr_assert(IS_STALE(&made, inputs), "a maker that failed may have spoilt what was there");
    mark_made(&made);
    cr_assert_neq(made.version, before);
    inputs.array = array_of(second, 3, sizeof *second);
    cr_assert(IS_STALE(&made, inputs));
}
