/* A sequence as the gradients really play it. */
#ifndef VOLUTE_IO_FORMATS_PULSEQ_PLAYED_H
#define VOLUTE_IO_FORMATS_PULSEQ_PLAYED_H

#include "core/response.h"
#include "io/formats/pulseq/sequence.h"

/* Fills the empty bundle `to` with a sequence like that of `from`, which must outlive it. Its k is that of
 * the whole waveforms under the response, and its phases include that of the B0 term. The placement's axes
 * are those of the components of k. The plane of a slice and the planes of a stack stay where they are. */
volute_status sequence_under_response(bundle *to, const bundle *from, const gradient_response *r,
                                      const volute_placement *placement);

#endif
