/* Takes the smoothed field map and R2* in place of noisy ones. */
#include "recon/repair/repair.h"

static const char *evident_flaw(const evidence *seen)
{
    return seen->smoothed.done[0].noisy_share > 0 || seen->smoothed.done[1].noisy_share > 0
               ? "noise in the field map or R2*"
               : NULL;
}

static volute_status apply(const repair *r, draft *d)
{
    const smoothed_field *smoothed = &d->seen->smoothed;
    (void)r;
    field_assign(&d->problem.field, smoothed->field);
    for (int which = 0; which < 2; which++) {
        const conditioning *c = &smoothed->done[which];
        volute_finding done = {
            .kind = which ? "r2star" : "field-map",
            .count = (size_t)rint(c->noisy_share * (double)voxels_in(smoothed->field.grid.size)),
            .values = {c->range_after[0], c->range_after[1]}};
        if (c->noisy_share > 0)
            TRY(finding_add(&d->findings, done,
                            "smoothed the %s, %.0f%% of which was noise; it ran from %.0f to %.0f %s, and "
                            "now from %.0f to %.0f",
                            which ? "R2* map" : "field map", 100 * c->noisy_share, c->range_before[0],
                            c->range_before[1], which ? "1/s" : "Hz", c->range_after[0], c->range_after[1]));
    }
    return VOLUTE_OK;
}

const repair_kind field_map_repair = {.name = "field-map", .apply = apply, .evident_flaw = evident_flaw};
