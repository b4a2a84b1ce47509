#include "io/formats/twix/protocol.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/numbers.h"
#include "core/text.h"

#define BLANKS " \t\r\n"
enum { VALUE_BYTES = 200 };

/* Copies what follows `key` where one of `next` does. For a key that begins a line it takes the last such
 * place, since the protocol that ran comes after others, and for any other key the first. */
static bool text_after(const blob *text, const char *key, const char *next, char value[VALUE_BYTES])
{
    const unsigned char *end = text->bytes + text->size, *found = NULL;
    for (const unsigned char *at = text->bytes; (at = memmem(at, (size_t)(end - at), key, strlen(key)));) {
        at += strlen(key);
        found = at < end && *at && strchr(next, *at) && (!found || *key == '\n') ? at : found;
    }
    size_t length = found ? MIN((size_t)(end - found), VALUE_BYTES - 1U) : 0;
    memcpy(value, found ? found : end, length);
    value[length] = '\0';
    return found;
}

static double plausible(const char *text, double otherwise)
{
    char *end = NULL;
    double number = strtod_l(text, &end, c_locale());
    return end > text && number >= 0 && number < 1e10 ? number : otherwise;
}

/* These are lines of `name = value`. A value of 0 is left out. */
static double setting(const blob *text, const char *name, size_t index)
{
    char key[80] = "\n", value[VALUE_BYTES];
    APPEND(key, name, index);
    return text_after(text, key, " \t=", value) ? plausible(value + strspn(value, " \t="), 0) : 0;
}

/* These are written as <ParamDouble."name"> { <Precision> 6 value ... }, with the value in quotes if it is
 * text. Returns where the first value begins in `room`, or an empty string. */
static const char *first_value(const blob *text, const char *name, char room[VALUE_BYTES])
{
    char key[80] = "";
    APPEND(key, ".\"%s\"", name);
    text_after(text, key, ">", room);
    room[strcspn(room, "}")] = '\0';
    const char *at = strchr(room, '{');
    if (!at)
        return "";
    /* Each attribute has a value of its own. */
    for (at += 1 + strspn(at + 1, BLANKS); *at == '<'; at += strspn(at, BLANKS)) {
        at += strcspn(at, BLANKS);
        at += strspn(at, BLANKS);
        at += strcspn(at, BLANKS);
    }
    return at;
}

static double parameter(const blob *text, const char *name, double otherwise)
{
    char room[VALUE_BYTES];
    return plausible(first_value(text, name, room), otherwise);
}

static bool parameter_has(const blob *text, const char *name, const char *words)
{
    char room[VALUE_BYTES];
    return strstr(first_value(text, name, room), words);
}

static const char *trajectory_of(const blob *text)
{
    char name[VALUE_BYTES];
    text_after(text, "\ntSequenceFileName", " \t=", name);
    name[strcspn(name, "\n")] = '\0';
    double kind = setting(text, "sKSpace.ucTrajectory", 0);
    if (strcasestr(name, "pulseq"))
        return "other";
    return kind <= 1 ? "cartesian" : kind == 2 ? "radial" : kind == 4 ? "spiral" : "other";
}

static void read_ramps(protocol *p, const blob *text)
{
    enum { TRAPEZOID = 2, SINUSOID = 4 };
    mrd_encoding *e = p->header.encodings;
    double mode = parameter(text, "alRegridMode", 1);
    if (mode <= 1 || strcmp(e->trajectory, "cartesian") != 0)
        return;
    readout_ramps r = {true,
                       mode == SINUSOID,
                       parameter(text, "alRegridRampupTime", 0),
                       parameter(text, "alRegridFlattopTime", 0),
                       parameter(text, "alRegridRampdownTime", 0),
                       parameter(text, "alRegridDelaySamplesTime", 0),
                       parameter(text, "aflRegridADCDuration", 0)};
    if ((mode == TRAPEZOID || mode == SINUSOID) && ramps_are_sound(&r))
        e->ramps = r;
    else
        snprintf(e->trajectory, sizeof e->trajectory, "ramp-sampled in an unknown way");
}

/* These times are those that siemens_to_ismrmrd gives. */
double protocol_noise_dwell_us(const blob *text)
{
    bool is_xa = parameter_has(text, "SoftwareVersions", "syngo MR XA") ||
                 parameter_has(text, "tBaselineString", "NXVA");
    return is_xa || parameter_has(text, "tProtocolName", "\"AdjCoilSens\"") ? 5
           : parameter_has(text, "tProtocolName", "\"AdjQuietCoilSens\"")   ? 4
                                                                            : 0;
}

static void read_space(protocol *p, const blob *text)
{
    mrd_encoding *e = p->header.encodings;
    bool is_volume = setting(text, "sKSpace.ucDimension", 0) == 4;
    double base = setting(text, "sKSpace.lBaseResolution", 0),
           lines = setting(text, "sKSpace.lPhaseEncodingLines", 0);
    const char *const sides[] = {"sSliceArray.asSlice[0].dReadoutFOV", "sSliceArray.asSlice[0].dPhaseFOV",
                                 "sSliceArray.asSlice[0].dThickness"};
    const double wider[] = {clamp(parameter(text, "flReadoutOSFactor", 2), 1, 8),
                            1 + fmax(setting(text, "sKSpace.dPhaseOversamplingForDialog", 0),
                                     parameter(text, "phaseOversampling", 0)),
                            1 + (is_volume ? setting(text, "sKSpace.dSliceOversamplingForDialog", 0) : 0)};
    for (int axis = 0; axis < 3; axis++) {
        e->recon_fov_mm[axis] = setting(text, sides[axis], 0);
        e->encoded_fov_mm[axis] = e->recon_fov_mm[axis] * wider[axis];
    }
    /* Fewer lines than square pixels take are filled up, as the scanner does. */
    double square = e->recon_fov_mm[0] > 0 ? rint(base * e->encoded_fov_mm[1] / e->recon_fov_mm[0]) : 0;
    p->readout = e->encoded_size[0] = rint(base * wider[0]);
    e->encoded_size[1] = fmin(fmax(lines, square), UINT16_MAX);
    e->encoded_size[2] = is_volume ? fmax(setting(text, "sKSpace.lPartitions", 0), 1) : 1;
    for (int axis = 0; axis < 3; axis++)
        e->recon_size[axis] = rint(e->encoded_size[axis] / wider[axis]);
}

static void read_posture(mrd_header *h, const blob *text)
{
    const char *const names[] = {"tPatientPosition", "PatientPosition"};
    for (size_t i = 0; i < COUNT_OF(names) && !*h->posture; i++) {
        char room[VALUE_BYTES], word[sizeof h->posture] = "";
        if (sscanf(first_value(text, names[i], room), "\"%7[A-Z]", word) == 1 &&
            word_index(MRD_POSTURES, word) >= 0)
            APPEND(h->posture, "%s", word);
    }
}

static void read_patient(patient_record *patient, const blob *text)
{
    static const struct {
        const char *name;
        patient_field field;
    } quoted[] = {{"tPatientName", PATIENT_NAME},          {"PatientName", PATIENT_NAME},
                  {"PatientsName", PATIENT_NAME},          {"PatientID", PATIENT_ID},
                  {"PatientBirthDay", PATIENT_BIRTH_DATE}, {"tStudyDescription", STUDY_DESCRIPTION}};
    for (size_t i = 0; i < COUNT_OF(quoted); i++) {
        char room[VALUE_BYTES], value[VALUE_BYTES] = "";
        const char *start = first_value(text, quoted[i].name, room), *end = strrchr(start, '"');
        if (*start == '"' && end > start)
            APPEND(value, "%.*s", (int)(end - start) - 1, start + 1);
        patient_keep(patient, quoted[i].field, value);
    }
    double sex = parameter(text, "PatientSex", parameter(text, "lPatientSex", 0));
    patient_keep(patient, PATIENT_SEX, sex == 1 ? "F" : sex == 2 ? "M" : sex == 3 ? "O" : "");
    char weight[32] = "";
    APPEND(weight, "%g", parameter(text, "flUsedPatientWeight", 0));
    patient_keep(patient, PATIENT_WEIGHT_KG, weight);
}

void protocol_read(protocol *p, const blob *text)
{
    enum { REFERENCE_IN_PLACE = 2 };
    *p = (protocol){.hertz = setting(text, "sTXSPEC.asNucleusInfo[0].lFrequency", 0),
                    .has_own_reference = setting(text, "sPat.ucRefScanMode", 0) > REFERENCE_IN_PLACE};
    mrd_header *h = &p->header;
    read_space(p, text);
    APPEND(h->encodings->trajectory, "%s", trajectory_of(text));
    read_ramps(p, text);
    read_posture(h, text);
    read_patient(&h->patient, text);
    h->vendor = VENDOR_SIEMENS;
    p->bands = setting(text, "sSliceAcceleration.lMultiBandFactor", 0);
    h->repetition_ms = setting(text, "alTR[0]", 0) / 1e3;
    h->echo_count = (size_t)clamp(setting(text, "lContrasts", 0), 1, MRD_MAX_ECHOES);
    for (size_t i = 0; i < h->echo_count; i++) {
        h->echo_times_ms[i] = setting(text, "alTE[%zu]", i) / 1e3;
        p->dwell_us[i] = setting(text, "sRXSPEC.alDwellTime[%zu]", i) / 1e3;
    }
}
