#include "backend/sums.h"

#include <string.h>

#include "core/memory.h"

volute_status read_totals(engine *e, int members, double totals[SUM_COUNT])
{
    member_sums one, *each = &one;
    SCOPED member_sums *many = NULL;
    if (members > 1) {
        TRY(ALLOCATE(many, (size_t)members));
        each = many;
    }
    TRY(e->ops->read_sums(e, members, each));
    memset(totals, 0, SUM_COUNT * sizeof *totals);
    for (int i = 0; i < members; i++)
        for (int id = 0; id < SUM_COUNT; id++)
            totals[id] += each[i].of[id];
    return VOLUTE_OK;
}

volute_status read_problems(engine *e, const iterate *x, member_sums *sums)
{
    return x->problems > 1 ? e->ops->read_sums(e, x->problems, sums) : read_totals(e, x->f.members, sums->of);
}
