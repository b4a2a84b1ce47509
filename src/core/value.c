#include "core/value.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/numbers.h"
#include "core/text.h"

static volute_status refuse(const volute_option_info *info, const char *text, const char *expected)
{
    return fail(VOLUTE_ERROR_OPTION, "--%s is '%.80s'; expected %s", info->name, text, expected);
}

static volute_status parse_quantity(const volute_option_info *info, const char *text, option_value *value)
{
    if (value->choice >= 0)
        return VOLUTE_OK;
    bool whole = info->type == VOLUTE_OPTION_INTEGER;
    if (parse_number(text, &value->number) && value->number >= info->minimum &&
        value->number <= info->maximum && (!whole || value->number == floor(value->number)))
        return VOLUTE_OK;
    char expected[160] = "";
    APPEND(expected, "a %snumber from %.10g to %.10g%s%s", whole ? "whole " : "", info->minimum,
           info->maximum, info->choices ? ", or " : "", info->choices ? info->choices : "");
    return refuse(info, text, expected);
}

static volute_status parse_size(const volute_option_info *info, const char *text, option_value *value)
{
    const char *at = text;
    bool fits = true;
    do {
        char *end = NULL;
        long side = strtol(at + (value->count > 0), &end, 10);
        fits = fits && (double)side >= info->minimum && (double)side <= info->maximum;
        value->size[value->count++] = (size_t)side;
        at = end;
    } while (value->count < 3 && (*at == 'x' || *at == 'X'));
    value->size[1] = value->size[value->count > 1];
    value->size[2] = MAX(value->size[2], 1);
    char expected[80] = "";
    APPEND(expected, "N, NXxNY or NXxNYxNZ, each from %g to %g", info->minimum, info->maximum);
    return fits && !*at ? VOLUTE_OK : refuse(info, text, expected);
}

/* Reads the number that *at begins with, and steps to the comma or the end that follows it. */
static bool take_number(const char **at, double *number)
{
    char word[sizeof(option_value){0}.text] = "";
    *at += strspn(*at, " ");
    APPEND(word, "%.*s", (int)strcspn(*at, ","), *at);
    *at += strlen(word);
    return parse_number(word, number);
}

static volute_status parse_pair(const volute_option_info *info, const char *text, option_value *value)
{
    char expected[160] = "";
    bool parses = true;
    const char *at = text;
    if (value->choice >= 0)
        return VOLUTE_OK;
    do {
        double *number = &value->pair[value->count];
        at += value->count++ > 0;
        parses = take_number(&at, number) && parses && *number >= info->minimum && *number <= info->maximum;
    } while (value->count < 3 && *at);
    APPEND(expected, "X,Y or X,Y,Z with each from %g to %g%s%s", info->minimum, info->maximum,
           info->choices ? ", or " : "", info->choices ? info->choices : "");
    return parses && !*at && value->count > 1 ? VOLUTE_OK : refuse(info, text, expected);
}

static volute_status parse_numbers(const volute_option_info *info, const char *text, option_value *value)
{
    char expected[160] = "";
    const char *at = text;
    APPEND(expected, "numbers from %g to %g, with commas between", info->minimum, info->maximum);
    do {
        double number = NAN;
        if (!take_number(&at, &number) || !(number >= info->minimum && number <= info->maximum))
            return refuse(info, text, expected);
        value->number = value->count++ ? value->number : number;
    } while (*at++);
    return VOLUTE_OK;
}

double value_list_at(const option_value *value, size_t index)
{
    double number = value->number;
    const char *at = value->text;
    for (size_t i = 0; i <= index && i < (size_t)value->count; i++, at++)
        take_number(&at, &number);
    return number;
}

volute_status value_check_echoes(const option_value *value, size_t echoes, bool suggests_axes)
{
    if (value->count < 2 || (size_t)value->count == echoes)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "--echo-time-ms has %d times, and the scan has %zu echo%s%s",
                value->count, echoes, echoes == 1 ? "" : "es",
                suggests_axes && echoes == 1 ? "; name the axis of echoes, as in --axes echo,arm,sample"
                                             : "");
}

/* A number whose placeholder has a comma may also be given for each axis, or any number of times if the
 * placeholder ends in dots. It is then the first of them. */
static volute_status parse_number_or_list(const volute_option_info *info, const char *text,
                                          option_value *value)
{
    if (!strchr(text, ',') || !info->placeholder || !strchr(info->placeholder, ','))
        return parse_quantity(info, text, value);
    if (ends_with(info->placeholder, "..."))
        return parse_numbers(info, text, value);
    TRY(parse_pair(info, text, value));
    value->number = value->pair[0];
    return VOLUTE_OK;
}

static volute_status parse_share(const volute_option_info *info, const char *text, option_value *value)
{
    char *end = NULL;
    long which = strtol(text, &end, 10), of = *end == '/' ? strtol(end + 1, &end, 10) : 0;
    value->size[0] = (size_t)which;
    value->size[1] = (size_t)of;
    return !*end && which >= 1 && which <= of && (double)of <= info->maximum
               ? VOLUTE_OK
               : refuse(info, text, "I/N, with I from 1 to N");
}

static volute_status parse_slice(const volute_option_info *info, const char *text, option_value *value)
{
    long parts[3] = {0, 0, 1};
    bool given[3] = {false, false, false};
    int last = 0;
    const char *at = text;
    for (;; last++, at++) {
        char *end = NULL;
        long number = strtol(at, &end, 10);
        given[last] = end != at;
        if (given[last])
            parts[last] = (long)clamp((double)number, -1e15, 1e15);
        at = end;
        if (*at != ':' || last == 2)
            break;
    }
    if (*at || parts[2] == 0 || (last == 0 && !given[0]))
        return refuse(info, text, "an index or START:STOP:STEP, as in Python, with a step other than 0");
    value->slice = last == 0 ? (slice){parts[0], parts[0] + 1, 1, true, parts[0] != -1}
                             : (slice){parts[0], parts[1], parts[2], given[0], given[1]};
    return VOLUTE_OK;
}

/* Text whose row has words is a list of them, with commas between. */
static volute_status parse_list(const volute_option_info *info, const char *text)
{
    for (const char *at = text; info->choices && *(at += strspn(at, ", ")); at += strcspn(at, ", ")) {
        char word[64] = "";
        APPEND(word, "%.*s", (int)strcspn(at, ", "), at);
        if (word_index(info->choices, word) < 0)
            return fail(VOLUTE_ERROR_OPTION, "--%s has '%s'; expected a list of %s", info->name, word,
                        info->choices);
    }
    return VOLUTE_OK;
}

static volute_status parse_by_type(const volute_option_info *info, const char *text, option_value *value)
{
    switch (info->type) {
    case VOLUTE_OPTION_NUMBER:
        return parse_number_or_list(info, text, value);
    case VOLUTE_OPTION_INTEGER:
        return parse_quantity(info, text, value);
    case VOLUTE_OPTION_CHOICE:
        return value->choice >= 0 ? VOLUTE_OK : refuse(info, text, info->choices);
    case VOLUTE_OPTION_FLAG:
        value->choice = word_index("false|true|0|1", text) % 2;
        snprintf(value->text, sizeof value->text, "%s", value->choice ? "true" : "false");
        return value->choice >= 0 ? VOLUTE_OK : refuse(info, text, "true or false");
    case VOLUTE_OPTION_SIZE:
        return parse_size(info, text, value);
    case VOLUTE_OPTION_SLICE:
        return parse_slice(info, text, value);
    case VOLUTE_OPTION_PAIR:
        return parse_pair(info, text, value);
    case VOLUTE_OPTION_SHARE:
        return parse_share(info, text, value);
    case VOLUTE_OPTION_TEXT:
        return parse_list(info, text);
    default: /* An array's row may have words that stand in for the array. */
        return value->choice >= 0 ? VOLUTE_OK
                                  : fail(VOLUTE_ERROR_OPTION, "--%s takes an array, not a value", info->name);
    }
}

volute_status value_parse(const volute_option_info *info, const char *text, option_value *value)
{
    option_value parsed = {.set = text != NULL, .choice = -1, .number = NAN};
    if (!text)
        text = info->fallback;
    if (text) {
        if (strlen(text) >= sizeof parsed.text)
            return refuse(info, text, "something shorter");
        parsed.present = true;
        parsed.choice = word_index(info->choices, text);
        APPEND(parsed.text, "%s", text);
        TRY(parse_by_type(info, text, &parsed));
    }
    *value = parsed;
    return VOLUTE_OK;
}

static long slice_bound(long index, long length, long low, long high)
{
    index += index < 0 ? length : 0;
    return MAX(low, MIN(index, high));
}

range value_range(const option_value *value, size_t length)
{
    if (!value->present)
        return (range){0, length, 1};
    slice s = value->slice;
    bool forward = s.step > 0;
    long n = (long)length, low = forward ? 0 : -1, high = forward ? n : n - 1;
    long start = s.has_start ? slice_bound(s.start, n, low, high) : forward ? low : high;
    long stop = s.has_stop ? slice_bound(s.stop, n, low, high) : forward ? high : low;
    long span = forward ? stop - start : start - stop;
    if (span <= 0)
        return (range){0, 0, 1};
    return (range){(size_t)start, divide_up((size_t)span, (size_t)labs(s.step)), s.step};
}

volute_status value_pick_frames(const option_value *value, size_t frames, range *picked)
{
    *picked = value_range(value, frames);
    return picked->count ? VOLUTE_OK
                         : fail(VOLUTE_ERROR_INPUT, "--frames %s keeps none of the scan's %zu frame%s",
                                value->text, frames, plural(frames));
}
