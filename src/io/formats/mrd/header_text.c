/* An XML header for readouts that came without one. It has nothing that identifies the patient. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mrd/mrd.h"

enum { TEXT_BYTES = 8192 };

static void add_space(char *xml, const char *name, const double size[3], const double fov[3])
{
    append(xml, TEXT_BYTES,
           "<%s><matrixSize><x>%.0f</x><y>%.0f</y><z>%.0f</z></matrixSize>"
           "<fieldOfView_mm><x>%.9g</x><y>%.9g</y><z>%.9g</z></fieldOfView_mm></%s>",
           name, size[0], size[1], size[2], fov[0], fov[1], fov[2], name);
}

volute_status mrd_header_compose(mrd_header *header, double hertz)
{
    const mrd_encoding *e = header->encodings;
    char xml[TEXT_BYTES] = "";
    APPEND(xml, "<?xml version=\"1.0\"?><ismrmrdHeader "
                "xmlns=\"http://www.ismrm.org/ISMRMRD\">");
    if (*header->posture)
        APPEND(xml, "<measurementInformation><patientPosition>%s</patientPosition></measurementInformation>",
               header->posture);
    APPEND(xml,
           "<experimentalConditions>"
           "<H1resonanceFrequency_Hz>%.0f</H1resonanceFrequency_Hz></experimentalConditions><encoding>",
           hertz);
    add_space(xml, "encodedSpace", e->encoded_size, e->encoded_fov_mm);
    add_space(xml, "reconSpace", e->recon_size, e->recon_fov_mm);
    APPEND(xml, "<encodingLimits>");
    for (int i = 0; i < 2; i++)
        if (e->has_centre[i])
            APPEND(xml,
                   "<kspace_encoding_step_%d><minimum>0</minimum><maximum>%.0f</maximum><center>%.0f</center>"
                   "</kspace_encoding_step_%d>",
                   i + 1, e->last[i], e->centre[i], i + 1);
    APPEND(xml, "</encodingLimits><trajectory>%s</trajectory></encoding><sequenceParameters>", e->trajectory);
    if (header->repetition_ms > 0)
        APPEND(xml, "<TR>%.9g</TR>", header->repetition_ms);
    for (size_t i = 0; i < header->echo_count; i++)
        APPEND(xml, "<TE>%.9g</TE>", header->echo_times_ms[i]);
    APPEND(xml, "</sequenceParameters></ismrmrdHeader>");
    header->encoding_count = 1;
    header->hertz = hertz;
    return replace_copy(&header->xml, xml, strlen(xml) + 1, 1);
}
