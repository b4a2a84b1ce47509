/* NumPy's .npz, a ZIP archive of .npy files, by libzip. */
#include <string.h>
#include <zip.h>

#include "core/library.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/formats/writers.h"

/* clang-format off */
#define LIBZIP_SYMBOLS(X) \
    X(zip_source_buffer_create) X(zip_source_function_create) X(zip_open_from_source) X(zip_source_free) \
    X(zip_discard) X(zip_close) X(zip_get_num_entries) X(zip_stat_index) X(zip_fopen_index) X(zip_fread) \
    X(zip_fclose) X(zip_file_add) X(zip_set_file_compression) X(zip_stat_init) \
    X(zip_source_buffer_fragment_create)
/* clang-format on */

DECLARE_LIBRARY(libzip, LIBZIP_SYMBOLS);
DEFINE_LIBRARY(libzip, LIBZIP_SYMBOLS, LIBZIP_SONAME);

/* Takes `source`. */
static zip_t *open_archive(zip_source_t *source, int flags)
{
    zip_t *archive = source ? libzip.zip_open_from_source(source, flags, NULL) : NULL;
    if (source && !archive)
        libzip.zip_source_free(source);
    return archive;
}

static volute_status unpack(bundle *b, zip_t *archive, const zip_stat_t *entry, const char *name,
                            void **bytes)
{
    if (entry->comp_size > b->file.size || entry->size / DEFLATE_RATIO > entry->comp_size)
        return fail(VOLUTE_ERROR_INPUT, "%s: '%s' claims %.3g bytes, more than the file can hold", b->source,
                    name, (double)entry->size);
    TRY(bundle_allocate(b, name, (double)entry->size, bytes));
    zip_file_t *file = libzip.zip_fopen_index(archive, entry->index, 0);
    char extra = 0;
    /* The checksum is tested by the read that meets the end. */
    bool whole = file && libzip.zip_fread(file, *bytes, entry->size) == (zip_int64_t)entry->size &&
                 libzip.zip_fread(file, &extra, 1) == 0;
    if (file)
        libzip.zip_fclose(file);
    return whole ? VOLUTE_OK : fail(VOLUTE_ERROR_INPUT, "%s: '%s' is damaged or encrypted", b->source, name);
}

static volute_status read_entry(bundle *b, zip_t *archive, zip_uint64_t index)
{
    zip_stat_t entry;
    char name[256] = "";
    if (libzip.zip_stat_index(archive, index, 0, &entry) != 0)
        return fail(VOLUTE_ERROR_INPUT, "%s is a damaged ZIP archive", b->source);
    bool is_array = ends_with(entry.name, ".npy");
    APPEND(name, "%.*s", (int)strlen(entry.name) - (is_array ? 4 : 0), entry.name);
    if (!is_array || !bundle_wants(b, name)) {
        bundle_pass_over(b, name);
        return VOLUTE_OK;
    }
    void *bytes = NULL;
    TRY(unpack(b, archive, &entry, name, &bytes));
    volute_array array = {.source = b->source, .name = name};
    bool numeric = true;
    volute_status status = npy_parse(array_label(&array).text, bytes, entry.size, &array, &numeric);
    if (numeric || b->wanted)
        return status == VOLUTE_OK ? bundle_add(b, name, array) : status;
    bundle_pass_over(b, name);
    return VOLUTE_OK;
}

volute_status npz_read(bundle *b)
{
    b->format = "NumPy .npz";
    TRY(libzip_load());
    zip_t *archive =
        open_archive(libzip.zip_source_buffer_create(b->file.bytes, b->file.size, 0, NULL), ZIP_RDONLY);
    if (!archive)
        return fail(VOLUTE_ERROR_INPUT, "%s is cut short, or is a damaged ZIP archive", b->source);
    volute_status status = VOLUTE_OK;
    for (zip_int64_t i = 0, count = libzip.zip_get_num_entries(archive, 0); i < count && status == VOLUTE_OK;
         i++)
        status = read_entry(b, archive, (zip_uint64_t)i);
    libzip.zip_discard(archive);
    return status;
}

/* libzip's view of the stream that it writes a new archive to. */
static zip_int64_t stream_command(void *stream, void *data, zip_uint64_t length, zip_source_cmd_t command)
{
    const zip_source_args_seek_t *seek = data;
    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_WRITABLE;
    case ZIP_SOURCE_STAT:
        libzip.zip_stat_init(data);
        ((zip_stat_t *)data)->valid = ZIP_STAT_SIZE;
        return sizeof(zip_stat_t);
    case ZIP_SOURCE_WRITE:
        return fwrite(data, 1, length, stream) == length ? (zip_int64_t)length : -1;
    case ZIP_SOURCE_SEEK_WRITE:
        return fseeko(stream, seek->offset, seek->whence);
    case ZIP_SOURCE_TELL_WRITE:
        return ftello(stream);
    case ZIP_SOURCE_ERROR:
        memcpy(data, (int[]){ZIP_ER_WRITE, 0}, 2 * sizeof(int));
        return 2 * sizeof(int);
    default:
        return 0;
    }
}

static bool add_entry(zip_t *archive, const zip_entry *entry)
{
    zip_buffer_fragment_t pieces[] = {{(zip_uint8_t *)entry->parts[0], entry->sizes[0]},
                                      {(zip_uint8_t *)entry->parts[1], entry->sizes[1]}};
    zip_source_t *source = libzip.zip_source_buffer_fragment_create(pieces, entry->parts[1] ? 2 : 1, 0, NULL);
    zip_int64_t index = source ? libzip.zip_file_add(archive, entry->name, source, 0) : -1;
    if (source && index < 0)
        libzip.zip_source_free(source);
    /* Noisy floats hardly shrink. */
    return index >= 0 && libzip.zip_set_file_compression(archive, (zip_uint64_t)index, ZIP_CM_STORE, 0) == 0;
}

volute_status zip_write(staged_file *file, const zip_entry *entries, size_t count)
{
    TRY(libzip_load());
    zip_t *archive = open_archive(libzip.zip_source_function_create(stream_command, file->stream, NULL),
                                  ZIP_CREATE | ZIP_TRUNCATE);
    bool good = archive != NULL;
    for (size_t i = 0; good && i < count; i++)
        good = add_entry(archive, &entries[i]);
    if (good && libzip.zip_close(archive) == 0)
        return VOLUTE_OK;
    volute_status status = staged_failure(file);
    if (archive)
        libzip.zip_discard(archive);
    return status;
}

static volute_status write_arrays(staged_file *file, const volute_array *arrays, size_t count)
{
    SCOPED char(*headers)[NPY_HEADER_BYTES] = NULL;
    SCOPED char(*names)[80] = NULL;
    SCOPED zip_entry *entries = NULL;
    TRY(ALLOCATE(headers, count));
    TRY(ALLOCATE(names, count));
    TRY(ALLOCATE(entries, count));
    for (size_t i = 0; i < count; i++) {
        APPEND(names[i], "%s.npy", arrays[i].name);
        entries[i] = (zip_entry){names[i],
                                 {headers[i], arrays[i].real},
                                 {npy_header(headers[i], &arrays[i]), array_bytes(&arrays[i])}};
    }
    return zip_write(file, entries, count);
}

const output_format npz_format = {".npz", spool_begin, spool_frame, spool_end, spool_discard, write_arrays};
