/* Less weight for the samples near the centre of k-space, where arms overlap. It is the last resort: it names
 * no cause, and only keeps a disagreement there, as of a signal that changes during the scan, out of the
 * image. */
#include "core/text.h"
#include "recon/repair/proposal.h"

volute_status propose_crowding(search *s, proposal *p)
{
    const examination *x = s->x;
    double share = unexplained_in_crowds(x, &x->fit);
    /* Frames may well disagree where their arms cross, which says nothing against any one of them. */
    if (x->may_move || x->looks_weighted || share <= UNSOUND)
        return VOLUTE_OK;
    p->is_made = p->repairs.downweights_crowded = true;
    p->misfit = INFINITY;
    p->done.finding.values[0] = share;
    APPEND(p->done.text,
           "gave less weight to the samples where arms overlap, since %.2g%% of their signal was "
           "unexplained, as when it changes during the scan",
           100 * share);
    APPEND(p->suspected, "a signal that changes during the scan");
    return VOLUTE_OK;
}
