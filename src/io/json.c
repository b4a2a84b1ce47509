#include "io/json.h"

#include <math.h>
#include <string.h>

#include "core/text.h"

/* The length of the well-formed multi-byte character at `c`, or 0. */
static int utf8_length(const unsigned char *c)
{
    int length = *c >= 0xf5 ? 0 : *c >= 0xf0 ? 4 : *c >= 0xe0 ? 3 : *c >= 0xc2 ? 2 : 0;
    for (int i = 1; i < length; i++)
        if ((c[i] & 0xc0) != 0x80)
            return 0;
    bool overlong = (*c == 0xe0 && c[1] < 0xa0) || (*c == 0xf0 && c[1] < 0x90);
    bool no_character = (*c == 0xed && c[1] >= 0xa0) || (*c == 0xf4 && c[1] >= 0x90);
    return overlong || no_character ? 0 : length;
}

static void quote(FILE *stream, const char *text)
{
    fputc('"', stream);
    for (const unsigned char *c = (const unsigned char *)text; *c;) {
        int length = *c < 0x80 ? 1 : utf8_length(c);
        if (*c < ' ' || length == 0)
            fprintf(stream, "\\u%04x", length ? *c : 0xfffd);
        else
            fprintf(stream, "%s%.*s", *c == '"' || *c == '\\' ? "\\" : "", length, (const char *)c);
        c += length ? length : 1;
    }
    fputc('"', stream);
}

static bool begin_value(json *j, const char *key)
{
    if (!j->stream)
        return false;
    if (j->is_compact)
        fputs(j->depth && j->after_value ? "," : "", j->stream);
    else if (j->depth)
        fprintf(j->stream, "%s\n%*s", j->after_value ? "," : "", 2 * j->depth, "");
    if (key) {
        quote(j->stream, key);
        fputs(": ", j->stream);
    }
    j->after_value = true;
    return true;
}

void json_open(json *j, const char *key, char bracket)
{
    if (!begin_value(j, key))
        return;
    fputc(bracket, j->stream);
    j->depth++;
    j->after_value = false;
}

void json_close(json *j, char bracket)
{
    if (!j->stream)
        return;
    j->depth--;
    if (j->is_compact)
        fputc(bracket, j->stream);
    else
        fprintf(j->stream, "\n%*s%c%s", 2 * j->depth, "", bracket, j->depth ? "" : "\n");
    j->after_value = true;
}

void json_text(json *j, const char *key, const char *text)
{
    if (!begin_value(j, key))
        return;
    if (text)
        quote(j->stream, text);
    else
        fputs("null", j->stream);
}

static void put_number(FILE *stream, double number)
{
    char text[32] = "";
    APPEND(text, "%.10g", number);
    fputs(isfinite(number) ? text : "null", stream);
}

void json_number(json *j, const char *key, double number)
{
    if (!begin_value(j, key))
        return;
    put_number(j->stream, number);
}

void json_count(json *j, const char *key, size_t count)
{
    if (!begin_value(j, key))
        return;
    fprintf(j->stream, "%zu", count);
}

void json_flag(json *j, const char *key, bool flag)
{
    if (!begin_value(j, key))
        return;
    fputs(flag ? "true" : "false", j->stream);
}

void json_numbers(json *j, const char *key, const double *numbers, size_t count)
{
    if (!begin_value(j, key))
        return;
    fputc('[', j->stream);
    for (size_t i = 0; i < count; i++) {
        fputs(i ? ", " : "", j->stream);
        put_number(j->stream, numbers[i]);
    }
    fputc(']', j->stream);
}

void json_words(json *j, const char *key, const char *words)
{
    json_open(j, key, '[');
    while (words && *words) {
        char word[256] = "";
        size_t length = strcspn(words, "|");
        APPEND(word, "%.*s", (int)length, words);
        json_text(j, NULL, word);
        words += length + (words[length] == '|');
    }
    json_close(j, ']');
}
