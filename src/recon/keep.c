/* Carries a calibration from one load to later ones, and from plan to plan. */
#include "core/memory.h"
#include "recon/plan.h"

static volute_status check_made(const calibration *c)
{
    if (c->coils.coils)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "that plan has no calibration; load samples into it first");
}

static volute_status copy(calibration *to, const calibration *from)
{
    coil_mix mix = to->coils;
    *to = *from;
    to->coils = mix;
    return coil_mix_copy(&to->coils, &from->coils);
}

volute_status plan_adopt_calibration(volute_plan *plan, const calibration *from)
{
    TRY(check_made(from));
    plan->keeps_calibration = false;
    if (from != &plan->calibration) {
        plan->coils = 0;
        plan_forget_maps(plan);
        TRY(copy(&plan->calibration, from));
    }
    plan->keeps_calibration = true;
    return VOLUTE_OK;
}

volute_status volute_plan_keep_calibration(volute_plan *plan, const volute_plan *from)
{
    if (from)
        return plan_adopt_calibration(plan, &from->calibration);
    plan->keeps_calibration = false;
    return VOLUTE_OK;
}

volute_status volute_calibration_save(volute_calibration **saved, const volute_plan *plan)
{
    TRY(check_made(&plan->calibration));
    if (!*saved)
        TRY(ALLOCATE(*saved, 1));
    return copy(*saved, &plan->calibration);
}

void volute_calibration_destroy(volute_calibration *saved)
{
    if (saved)
        coil_mix_free(&saved->coils);
    free(saved);
}
