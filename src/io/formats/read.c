#include "io/formats/read.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "core/memory.h"
#include "core/text.h"

static bool is_file(const char *path)
{
    struct stat about;
    return stat(path, &about) == 0 && !S_ISDIR(about.st_mode);
}

static bool complete_bart_pair(file_spec *spec)
{
    char stem[PATH_MAX] = "", samples[PATH_MAX] = "", header[PATH_MAX] = "";
    bool has_ending = ends_with(spec->path, ".cfl") || ends_with(spec->path, ".hdr");
    APPEND(stem, "%.*s", (int)strlen(spec->path) - (has_ending ? 4 : 0), spec->path);
    bool upper = has_ending && spec->path[strlen(stem) + 1] < 'a';
    APPEND(samples, "%s.%s", stem, upper ? "CFL" : "cfl");
    APPEND(header, "%s.%s", stem, upper ? "HDR" : "hdr");
    if (!has_ending && (is_file(spec->path) || (!is_file(samples) && !is_file(header))))
        return false;
    memcpy(spec->path, samples, PATH_MAX);
    memcpy(spec->header, header, PATH_MAX);
    return true;
}

file_spec parse_file_spec(const char *text)
{
    file_spec spec = {"", "", NULL};
    APPEND(spec.path, "%s", text);
    /* A file's own name may hold colons. */
    for (char *colon;
         !complete_bart_pair(&spec) && !is_file(spec.path) && (colon = strrchr(spec.path, ':'));) {
        *colon = '\0';
        spec.variable = colon[1] ? text + (colon - spec.path) + 1 : NULL;
    }
    if (nifti_stem(spec.path)) {
        APPEND(spec.header, "%.*s.json", (int)nifti_stem(spec.path), spec.path);
        if (!is_file(spec.header))
            spec.header[0] = '\0';
    }
    return spec;
}

static bool has_signature(const blob *file, size_t offset, const char *signature)
{
    return file->size >= offset + strlen(signature) &&
           memcmp(file->bytes + offset, signature, strlen(signature)) == 0;
}

/* HDF5 may follow a block of the user's, which is where MATLAB 7.3 puts its own header. */
static bool is_hdf5(const blob *file)
{
    for (size_t offset = 0; offset < file->size; offset = offset ? 2 * offset : 512)
        if (has_signature(file, offset, "\x89HDF\r\n\x1a\n"))
            return true;
    return false;
}

static bool is_matlab(const blob *file)
{
    return file->size >= 128 &&
           (memcmp(file->bytes + 124, "\0\1IM", 4) == 0 || memcmp(file->bytes + 124, "\1\0MI", 4) == 0);
}

bool reader_may_crash(const blob *file)
{
    return is_hdf5(file) || is_matlab(file);
}

static volute_status read_by_content(bundle *b)
{
    const blob *file = &b->file;
    if (file->size == 0)
        return fail(VOLUTE_ERROR_INPUT, "%s is empty", b->source);
    if (has_signature(file, 0, "\x93NUMPY"))
        return npy_read(b);
    if (has_signature(file, 0, "PK\3\4") || has_signature(file, 0, "PK\5\6"))
        return npz_read(b);
    if (has_signature(file, 0, "\x89PNG"))
        return picture_read(b);
    if (is_nifti(file))
        return nifti_read(b, NULL);
    if (is_twix(file))
        return twix_read(b);
    if (is_hdf5(file)) {
        TRY(h5_read(b, has_signature(file, 0, "MATLAB 7.3")));
        return !b->mrd && !b->wanted && strstr(b->source, "ScanArchive") ? refuse_other_vendors(b, true)
                                                                         : VOLUTE_OK;
    }
    if (is_matlab(file))
        return mat_read(b);
    if (is_saved_stream(file))
        return saved_stream_read(b);
    if (has_signature(file, 0, "yardl"))
        return fail(
            VOLUTE_ERROR_INPUT,
            "%s is in MRD v2, the yardl format, and volute reads MRD v1; convert it with mrd_to_ismrmrd",
            b->source);
    if (has_signature(file, 0, "\1pulseq\2"))
        return fail(VOLUTE_ERROR_INPUT, "%s is a binary Pulseq file; save the sequence as text", b->source);
    const char *ending = strrchr(b->source, '.');
    if (has_signature(file, 0, "version https://git-lfs"))
        return fail(VOLUTE_ERROR_INPUT, "%s is only a Git LFS pointer; fetch its content with 'git lfs pull'",
                    b->source);
    if (ending && word_index(".mat", ending) == 0 && !has_signature(file, 0, "  "))
        return fail(VOLUTE_ERROR_INPUT,
                    "%s is damaged, or is no MATLAB file of version 5 or later; save it with -v7", b->source);
    if (nifti_stem(b->source))
        return nifti_read(b, NULL);
    if (ending && word_index(".npy|.npz|.h5|.hdf5|.mrd|.png", ending) >= 0)
        return fail(VOLUTE_ERROR_INPUT, "%s is damaged: it does not begin as a %s file does", b->source,
                    ending);
    if (is_pulseq(file))
        return pulseq_read(b);
    TRY(refuse_other_vendors(b, false));
    volute_status status = text_read(b);
    if (status != VOLUTE_OK)
        TRY(refuse_other_vendors(b, true));
    return status;
}

static volute_status check_found(const bundle *b)
{
    if (b->count && b->wanted && !*b->arrays[0].name)
        return fail(VOLUTE_ERROR_INPUT, "%s holds one unnamed array; leave out ':%.60s'", b->source,
                    b->wanted);
    if (b->count || b->mrd || b->sequence)
        return VOLUTE_OK;
    if (*b->warning)
        return fail(VOLUTE_ERROR_INPUT, "%s", b->warning);
    if (b->wanted)
        return fail(VOLUTE_ERROR_INPUT, "%s has no numeric variable '%.60s'%s%s", b->source, b->wanted,
                    b->others[0] ? "; it holds " : "", b->others);
    return fail(VOLUTE_ERROR_INPUT, "%s holds no numeric array%s%s", b->source, b->others[0] ? ", only " : "",
                b->others);
}

static _Thread_local const char *being_read;

const char *file_being_read(void)
{
    return being_read;
}

volute_status bundle_read(bundle *b, const blob *header)
{
    being_read = b->source;
    volute_status status = !header                 ? read_by_content(b)
                           : nifti_stem(b->source) ? nifti_read(b, header)
                                                   : cfl_read(b, header);
    being_read = NULL;
    return status == VOLUTE_OK ? check_found(b) : status;
}

volute_status bundle_open(bundle **opened, const char *text)
{
    file_spec spec = parse_file_spec(text);
    SCOPED_BY(blob_close) blob header = {0};
    TRY(bundle_create(opened, spec.path, spec.variable));
    TRY(blob_open(&(*opened)->file, spec.path));
    if (spec.header[0])
        TRY(blob_open(&header, spec.header));
    return bundle_read(*opened, spec.header[0] ? &header : NULL);
}

volute_status bundle_read_whole(bundle **opened, const bundle *from)
{
    if (from->whole)
        return bundle_select(opened, from->whole, NULL);
    TRY(bundle_create(opened, from->source, NULL));
    (*opened)->file = from->file;
    (*opened)->file.owned = false;
    return bundle_read(*opened, NULL);
}

volute_status bundle_select(bundle **selected, const bundle *from, const char *variable)
{
    TRY(bundle_create(selected, from->source, from->mrd ? NULL : variable));
    bundle *b = *selected;
    b->whole = from;
    b->format = from->format;
    b->is_bart = from->is_bart;
    b->mrd = from->mrd;
    b->sequence = from->sequence;
    b->nifti = from->nifti;
    memcpy(b->warning, from->warning, sizeof b->warning);
    for (const volute_array *array = from->arrays; array < from->arrays + from->count; array++) {
        if (bundle_wants(b, array->name) || !*array->name)
            TRY(bundle_add(b, array->name, *array));
        else
            bundle_pass_over(b, array->name);
    }
    return check_found(b);
}
