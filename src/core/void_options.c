#include "core/void_options.h"

#include <string.h>

#include "core/numbers.h"
#include "core/text.h"

#define IN_TIME "temporal|lambda-t|alpha-t|temporal-window|cyclic|live"

typedef struct {
    bool holds;
    const char *names, *reason;
} rule;

/* Giving an option its default asks for nothing. */
static bool is_asked_for(const volute_options *options, scan_traits scan, option_id id)
{
    const char *fallback = volute_option_at(id)->fallback;
    return id == OPTION_MAPS ? scan.has_maps
           : id == OPTION_R2STAR
               ? scan.has_r2star
               : option(options, id)->set && !(fallback && strcmp(option(options, id)->text, fallback) == 0);
}

static bool leaves_nothing_to_tune(const volute_options *options)
{
    option_id last = options_say_temporal(options) ? OPTION_ALPHA_T : OPTION_ALPHA0;
    for (option_id id = OPTION_LAMBDA1; id <= last; id++)
        if (id != OPTION_TEMPORAL && isnan(option(options, id)->number))
            return false;
    return true;
}

void list_void_options(const volute_options *options, scan_traits scan, char *text, size_t size)
{
    bool finds_field = options_find_field(options);
    const rule rules[] = {
        {option(options, OPTION_METHOD)->choice == METHOD_GRIDDING,
         "lambda1|alpha1|lambda0|alpha0|tune|iterations|tolerance|largest-grid|force-repairs|r2star|"
         "girf|" IN_TIME,
         "with --method gridding"},
        {option(options, OPTION_COIL_IMAGES)->choice, "maps|share-maps", "with --coil-images"},
        {option(options, OPTION_TEMPORAL)->set && !option(options, OPTION_TEMPORAL)->choice, IN_TIME,
         "with --temporal=false"},
        {scan.is_solved_alone, IN_TIME, "on a single frame"},
        {option(options, OPTION_AS_IS)->choice, "largest-grid|force-repairs|girf", "with --as-is"},
        {options_say_as_is(options), "largest-grid|force-repairs|girf",
         "with --scale, which turns repairs off"},
        {leaves_nothing_to_tune(options), "tune", "when every lambda and alpha is given"},
        {scan.has_maps, "share-maps", "with --maps"},
        {scan.coils == 1, "share-maps", "on one coil"},
        {finds_field, "flip-field-map", "with --field-map auto"},
        {!scan.has_field_map, "flip-field-map", "without --field-map"},
        {!scan.has_field_map && !scan.has_r2star && !options_add_field(options), "field-accuracy",
         "without --field-map or --r2star"},
    };
    bool is_named[OPTION_COUNT] = {false};
    /* A field is found and judged even where nothing else is repaired. */
    is_named[OPTION_FORCE_REPAIRS] =
        finds_field && is_listed(option(options, OPTION_FORCE_REPAIRS)->text, "found-field");
    *text = '\0';
    for (const rule *r = rules; r < rules + COUNT_OF(rules); r++) {
        size_t count = 0;
        for (option_id id = 0; r->holds && id < OPTION_COUNT; id++) {
            const char *name = volute_option_at(id)->name;
            if (is_named[id] || !is_asked_for(options, scan, id) || word_index(r->names, name) < 0)
                continue;
            append(text, size, "%s--%s", count++ ? ", " : *text ? "; " : "", name);
            is_named[id] = true;
        }
        if (count)
            append(text, size, " %s no effect %s", count > 1 ? "have" : "has", r->reason);
    }
}
