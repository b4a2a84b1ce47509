#include "io/bundle.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/images.h"
#include "core/memory.h"
#include "core/text.h"

enum { MAX_ARRAYS = 4096, LARGE_FILE_BYTES = 16 << 20 };

static volute_status copy_text(char **slot, const char *text)
{
    return replace_copy(slot, text, text ? strlen(text) + 1 : 0, 1);
}

volute_status bundle_create(bundle **created, const char *source, const char *wanted)
{
    TRY(ALLOCATE(*created, 1));
    (*created)->limit = MAX_UNPACKED_BYTES;
    TRY(copy_text(&(*created)->source, source));
    return copy_text(&(*created)->wanted, wanted ? wanted + strspn(wanted, "/") : NULL);
}

void bundle_destroy(bundle *b)
{
    if (!b)
        return;
    while (b->owned_count--)
        b->owned[b->owned_count].release(b->owned[b->owned_count].pointer);
    blob_close(&b->file);
    free(b->owned);
    free(b->arrays);
    free(b->wanted);
    free(b->source);
    free(b);
}

void bundle_close(bundle **slot)
{
    bundle_destroy(*slot);
    *slot = NULL;
}

const volute_array *bundle_find(const bundle *b, const char *name)
{
    for (size_t i = 0; i < b->count; i++)
        if (strcmp(b->arrays[i].name, name) == 0)
            return &b->arrays[i];
    return NULL;
}

static bool is_separator(char c)
{
    return c == '.' || c == '/';
}

bool bundle_wants(const bundle *b, const char *name)
{
    const char *wanted = b->wanted;
    if (!wanted)
        return true;
    while (*name && (*name == *wanted || (is_separator(*name) && is_separator(*wanted)))) {
        name++;
        wanted++;
    }
    return (!*name && (!*wanted || is_separator(*wanted))) || (!*wanted && is_separator(*name));
}

void bundle_pass_over(bundle *b, const char *name)
{
    APPEND(b->others, "%s%.40s", b->others[0] ? ", " : "", name);
}

volute_status bundle_own(bundle *b, void *pointer, void (*dispose)(void *pointer))
{
    volute_status status = grow(&b->owned, &b->owned_capacity, b->owned_count + 1, sizeof *b->owned);
    if (status == VOLUTE_OK)
        b->owned[b->owned_count++] = (possession){pointer, dispose};
    else
        dispose(pointer);
    return status;
}

void bundle_warn(bundle *b, const char *format, ...)
{
    char text[sizeof b->warning];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!strstr(b->warning, text))
        APPEND(b->warning, "%s%s", *b->warning ? "; " : "", text);
}

volute_status bundle_add(bundle *b, const char *name, volute_array array)
{
    if (b->count == MAX_ARRAYS)
        return fail(VOLUTE_ERROR_LIMIT, "%s holds more than %d arrays; name one, as in %s:NAME", b->source,
                    MAX_ARRAYS, b->source);
    char *copy = NULL;
    TRY(copy_text(&copy, name));
    TRY(bundle_own(b, copy, free));
    TRY(grow(&b->arrays, &b->capacity, b->count + 1, sizeof array));
    array.source = b->source;
    array.name = copy;
    b->arrays[b->count++] = array;
    return VOLUTE_OK;
}

volute_status bundle_claim(bundle *b, const char *name, double bytes)
{
    if (!(bytes + (double)b->unpacked_bytes <= (double)b->limit))
        return fail(VOLUTE_ERROR_LIMIT,
                    "%s: '%.60s' would unpack to %.3g GB; the limit for a file is %.3g GB", b->source, name,
                    bytes / (1 << 30), (double)b->limit / (1 << 30));
    b->unpacked_bytes += (size_t)bytes;
    return VOLUTE_OK;
}

volute_status bundle_allocate(bundle *b, const char *name, double bytes, void **memory)
{
    TRY(bundle_claim(b, name, bytes));
    *memory = allocate((size_t)bytes, 1);
    return *memory ? bundle_own(b, *memory, free) : VOLUTE_ERROR_MEMORY;
}

/* BART fixes what each dimension means, given what the array is for. */
static void name_bart_axes(volute_array *array, const char *role)
{
    bool is_traj = strcmp(role, "traj") == 0;
    if (word_index("data|traj|weights|noise", role) < 0) {
        array->axes[0] = VOLUTE_AXIS_X;
        array->axes[1] = VOLUTE_AXIS_Y;
    } else if (is_traj ? array->shape[0] == 2 || array->shape[0] == 3 : array->shape[0] == 1) {
        array->axes[0] = is_traj ? VOLUTE_AXIS_BART_K : VOLUTE_AXIS_UNKNOWN;
    }
    array->axes[3] = is_traj ? VOLUTE_AXIS_UNKNOWN : VOLUTE_AXIS_COIL;
    for (int axis = 4; axis < array->rank; axis++)
        array->axes[axis] = axis == 5    ? VOLUTE_AXIS_ECHO
                            : axis == 10 ? VOLUTE_AXIS_TIME
                            : axis == 13 ? VOLUTE_AXIS_SLICE
                                         : VOLUTE_AXIS_FRAME;
}

/* As in BART, maps with one time point serve every time point. */
static void repeat_along_frames(volute_array *array, const volute_array *samples)
{
    bool any = false;
    for (int axis = 4; axis < array->rank; axis++)
        any = any || array->shape[axis] > 1;
    for (int axis = 4; any && axis < MIN(array->rank, samples->rank); axis++) {
        if (array->shape[axis] == 1) {
            array->shape[axis] = samples->shape[axis];
            array->strides[axis] = 0;
        }
    }
}

static void forget_pages(const void *file)
{
    blob_forget(file);
}

volute_status bundle_check_units(const bundle *b, const char *role)
{
    bool is_field = strcmp(role, "field-map") == 0;
    if (!b->nifti || !*b->nifti->units || (!is_field && strcmp(role, "r2star") != 0) ||
        word_index("Hz|1/s|s^-1|s-1", b->nifti->units) >= 0)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "the sidecar of %s gives its Units as '%s', and --%s needs %s", b->source,
                b->nifti->units, role, is_field ? "Hz, rad/s or T" : "1/s");
}

volute_status bundle_offer(const bundle *b, volute_input *input, const char *role, const bundle *samples)
{
    TRY(bundle_check_units(b, role));
    if (b->mrd)
        return fail(VOLUTE_ERROR_INPUT, "%s is an MRD file of readouts, which cannot serve as --%s here",
                    b->source, role);
    if (*b->warning)
        volute_input_remark(input, true, b->warning);
    for (size_t i = 0; i < b->count; i++) {
        volute_array array = b->arrays[i];
        array.relax = b->file.size > LARGE_FILE_BYTES ? forget_pages : NULL;
        array.owner = &b->file;
        if (b->is_bart)
            name_bart_axes(&array, role);
        if (b->is_bart && strcmp(role, "maps") == 0 && array.rank > 4 && array.shape[4] > 1) {
            array.shape[4] = 1;
            volute_input_remark(input, false,
                                "the maps have several sets along BART's dimension 4, as ecalib writes them; "
                                "only the first is used");
        }
        if (b->is_bart && array.axes[0] == VOLUTE_AXIS_X && samples && samples->is_bart &&
            word_index("basis|dictionary|dictionary-values", role) < 0)
            repeat_along_frames(&array, samples->arrays);
        TRY(volute_input_add(input, role, &array));
    }
    return VOLUTE_OK;
}

volute_status bundle_images(const bundle *b, const char *usual_names, const size_t *size, volute_array *view)
{
    if (b->mrd)
        return fail(VOLUTE_ERROR_INPUT, "%s is an MRD file of readouts, not an image", b->source);
    volute_array only = b->arrays[0];
    name_bart_axes(&only, "image");
    return images_choose(b->is_bart ? &only : b->arrays, b->count, usual_names, size, view);
}
