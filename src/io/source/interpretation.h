/* The steps that all ways of interpreting a source share, whether it has arrays or MRD readouts. */
#ifndef IO_SOURCE_INTERPRETATION_H
#define IO_SOURCE_INTERPRETATION_H

#include "io/source/source.h"

static inline bool source_has_scan_for_each(const scan_source *source)
{
    return source->picked.count > 1 && source->heads;
}

static inline const mrd_file *source_readouts(const scan_source *source)
{
    return (source->bound ? source->bound : source->files[0].content)->mrd;
}

/* Says whether a file was given for that role. MRD readouts do not count as one. */
bool source_has(const scan_source *source, const char *role);

/* Returns what a file offers to a scan, or NULL for a response that is left out or that a sequence has taken.
 */
const bundle *source_offer(const scan_source *source, size_t file);

/* Copies the options for a scan. Those of a response go only with the response. */
volute_status source_scan_options(const scan_source *source, volute_options **options);

/* Says whether it has a basis or a dictionary, or is of water and fat. */
bool source_has_unknowns(const scan_source *source);

/* Says whether the times of the samples matter. */
bool source_corrects_field(const scan_source *source);

/* Forgets the previous interpretation, and begins a new one with a copy of `options`. */
volute_status source_restart(scan_source *source, const volute_options *options);

/* Sets an option to what a file says, unless the user has set it. */
volute_status source_suggest(scan_source *source, const char *option, const char *format, ...) PRINTF_LIKE(3);

/* Fills in the source's info, summary, output size and place from its scan. */
void source_describe(scan_source *source);

/* Narrows the output to the option "region". */
volute_status source_settle_region(scan_source *source);

void source_drop_scan(scan_source *source);

#endif
