#include "backend/radix_plan.h"

#include "core/memory.h"

static void choose_radices(radix_plan *plan)
{
    int twos = __builtin_ctz((unsigned)plan->length), odd = plan->length >> twos;
    for (int radix = 3; odd > 1; radix += 2)
        for (; odd % radix == 0; odd /= radix)
            plan->radices[plan->stages++] = radix;
    for (; twos > 0; twos -= 2)
        plan->radices[plan->stages++] = twos > 1 ? 4 : 2;
}

volute_status radix_plan_create(radix_plan *plan, int length)
{
    *plan = (radix_plan){.length = length};
    choose_radices(plan);
    TRY(ALLOCATE(plan->roots, (size_t)length));
    TRY(ALLOCATE(plan->places, (size_t)length));
    for (int bin = 0; bin < length; bin++) {
        double angle = -2 * M_PI * bin / length;
        plan->roots[bin] = (cfloat){(float)cos(angle), (float)sin(angle)};
        for (int stage = 0, rest = bin, span = length; stage < plan->stages; rest /= plan->radices[stage++]) {
            span /= plan->radices[stage];
            plan->places[bin] += rest % plan->radices[stage] * span;
        }
    }
    return VOLUTE_OK;
}

void radix_plan_free(radix_plan *plan)
{
    release(&plan->roots);
    release(&plan->places);
}
