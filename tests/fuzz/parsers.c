/* libFuzzer's way into the parsers that are volute's own, and into the inference of axes and units behind
 * them. The first byte picks the parser. */
#include <stdint.h>
#include <string.h>

#include "core/memory.h"
#include "core/units.h"
#include "forms.h"
#include "io/formats/mrd/mrd.h"
#include "io/formats/read.h"
#include "io/source/source.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static void read_everything(const scan_source *source)
{
    const volute_scan_info *info = &source->info;
    size_t count = info->arms * info->readout;
    SCOPED float *k = allocate(3 * count, sizeof *k);
    SCOPED cfloat *samples = allocate(info->coils * count, sizeof *samples);
    if (info->has_weights)
        volute_scan_read_weights(source->scan, 0, k);
    if (volute_scan_read(source->scan, volute_scan_describe(source->scan)->frames - 1, k, samples) !=
        VOLUTE_OK)
        return;
    for (size_t i = 0; i < (info->size[2] > 1 ? 3 : 2) * count; i++)
        if (!(fabsf(k[i]) <= 0.5001 * STATED_UNITS_SLACK))
            abort();
}

static bool add_file(scan_source *source, const char *role, const uint8_t *bytes, size_t size,
                     const blob *header)
{
    bundle *b = NULL;
    bundle_create(&b, "fuzzed", NULL);
    b->file = (blob){.bytes = bytes, .size = size};
    source_add(source, role, b);
    volute_status status = header                     ? cfl_read(b, header)
                           : size && bytes[0] == 0x93 ? npy_read(b)
                                                      : text_read(b);
    return status == VOLUTE_OK;
}

/* Two files, on either side of the first 0xfd 0xfd. */
static void parse_files(const uint8_t *bytes, size_t size, bool bart, const volute_options *options)
{
    SCOPED_BY(source_close) scan_source source = {0};
    const uint8_t *cut = memmem(bytes, size, "\xfd\xfd", 2);
    size_t first = cut ? (size_t)(cut - bytes) : size, second = cut ? size - first - 2 : 0;
    const uint8_t *rest = bytes + size - second;
    bool read = bart ? add_file(&source, "traj", rest, second, &(blob){.bytes = bytes, .size = first})
                     : (!cut || add_file(&source, "data", rest, second, NULL)) &&
                           add_file(&source, "traj", bytes, first, NULL);
    if (read && volute_source_read(&source, options) == VOLUTE_OK)
        read_everything(&source);
}

/* A Pulseq sequence, and after any 0xfd 0xfd a Siemens raw file or a saved MRD stream, which may also stand
 * alone. */
static void parse_scanner_files(const uint8_t *bytes, size_t size, const volute_options *options)
{
    SCOPED_BY(source_close) scan_source source = {0};
    const uint8_t *cut = memmem(bytes, size, "\xfd\xfd", 2);
    size_t first = cut ? (size_t)(cut - bytes) : size;
    const blob files[] = {{.bytes = cut ? cut + 2 : bytes, .size = cut ? size - first - 2 : 0},
                          {.bytes = bytes, .size = first}};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        bundle *b = NULL;
        bool is_stream = !i && is_saved_stream(files);
        if (!(is_stream || (i ? is_pulseq : is_twix)(&files[i])) ||
            bundle_create(&b, "fuzzed", NULL) != VOLUTE_OK)
            continue;
        b->file = files[i];
        b->limit = 1 << 20;
        source_add(&source, i ? "traj" : "data", b);
        if ((i ? pulseq_read : is_stream ? saved_stream_read : twix_read)(b) != VOLUTE_OK)
            return;
    }
    if (source.count && volute_source_read(&source, options) == VOLUTE_OK)
        read_everything(&source);
}

static void parse_options(const char *text, volute_options *options)
{
    for (size_t i = 0; volute_option_at(i); i++)
        volute_options_set(options, volute_option_at(i)->name, text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    SCOPED volute_options *options = NULL;
    if (size == 0 || volute_options_create(&options, NULL) != VOLUTE_OK)
        return 0;
    SCOPED char *text = allocate(size, 1);
    memcpy(text, bytes + 1, size - 1);
    if (bytes[0] & 4)
        volute_options_set(options, "size", "20x12");
    if (bytes[0] >= 0xf0) {
        parse_form(text, size - 1, bytes[0] % 16 + 1);
    } else if (bytes[0] & 8) {
        parse_scanner_files(bytes + 1, size - 1, options);
    } else if (bytes[0] % 4 == 2) {
        mrd_header header = {0};
        mrd_header_parse(&header, "fuzzed", text, size - 1);
        free(header.xml);
    } else if (bytes[0] % 4 == 3) {
        parse_options(text, options);
    } else {
        parse_files(bytes + 1, size - 1, bytes[0] % 4 == 1, options);
    }
    return 0;
}
