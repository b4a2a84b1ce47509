#include "recon/repair/proposal.h"

#include "core/text.h"

void proposal_make(proposal *p, const search *s, const coarse_fit *outcome)
{
    p->is_made = true;
    p->misfit = outcome->misfit / outcome->energy;

    APPEND(p->done.text, "; that cut the unexplained signal from %.2g%% to %.2g%%",
           100 * unexplained(s->x, &s->unchanged), 100 * unexplained(s->x, outcome));
}
