/* H, its adjoint and G, offered on their own. */
#include "recon/plan/state.h"

typedef struct {
    const cfloat *in;
    cfloat *out;
} operands;

static volute_status forward(volute_plan *plan, void *argument)
{
    const operands *io = argument;
    fourier *h = &plan->on_device.h;
    TRY(plan_set_plain_transform(plan, true));
    h->e->ops->upload(h->e, h->scratch, io->in);
    return fourier_forward(h, h->scratch, io->out);
}

static volute_status adjoint(volute_plan *plan, void *argument)
{
    const operands *io = argument;
    fourier *h = &plan->on_device.h;
    TRY(plan_set_plain_transform(plan, true));
    TRY(fourier_adjoint(h, io->in, NULL, h->scratch));
    return h->e->ops->download(h->e, h->scratch, io->out);
}

static volute_status full_psf(volute_plan *plan, void *argument)
{
    TRY(plan_set_plain_transform(plan, plan->expects_huber));
    return fourier_full_psf(&plan->on_device.h, argument);
}

volute_status volute_plan_forward(volute_plan *plan, const volute_complex *image, volute_complex *samples)
{
    return plan_run(plan, forward, &(operands){image, samples});
}

volute_status volute_plan_adjoint(volute_plan *plan, const volute_complex *samples, volute_complex *image)
{
    return plan_run(plan, adjoint, &(operands){samples, image});
}

volute_status volute_plan_psf(volute_plan *plan, volute_complex *psf)
{
    return plan_run(plan, full_psf, psf);
}
