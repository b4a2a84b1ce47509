#include "io/formats/text_cells.h"

#include <ctype.h>
#include <string.h>

#include "core/memory.h"
#include "core/numbers.h"
#include "core/text.h"

typedef struct {
    const unsigned char *at, *end;
    size_t width; /* 1, or 2 and 4 for UTF-16 and UTF-32 */
    bool big_endian;
} decoder;

static decoder detect_encoding(const unsigned char *b, size_t size)
{
    decoder d = {b, b + size, 1, false};
    if (size < 4)
        return d;
    /* With or without a byte-order mark, wide text shows by the zeros beside its first ASCII characters. */
    if ((!b[2] && !b[3] && b[0]) || (!b[0] && !b[1] && b[3]))
        d.width = 4;
    else if ((b[0] == 0xff && b[1] == 0xfe) || (b[0] == 0xfe && b[1] == 0xff) || (!b[1] && !b[3]) ||
             (!b[0] && !b[2]))
        d.width = 2;
    d.big_endian = b[0] == 0 || b[0] == 0xfe;
    return d;
}

static unsigned next_character(decoder *d)
{
    const unsigned char *c = d->at;
    unsigned code = 0;
    for (size_t i = 0; i < d->width; i++)
        code = code << 8 | c[d->big_endian ? i : d->width - 1 - i];
    d->at += d->width;
    /* UTF-8 of two or three bytes. Anything else is left as a byte of some code page. */
    size_t more = d->width > 1 ? 0 : code >> 5 == 6 ? 1 : code >> 4 == 14 ? 2 : 0;
    if (!more || (size_t)(d->end - c) <= more || c[1] >> 6 != 2 || c[more] >> 6 != 2)
        return code;
    d->at += more;
    return more == 1 ? (code & 31) << 6 | (c[1] & 63U) : (code & 15) << 12 | (c[1] & 63U) << 6 | (c[2] & 63U);
}

/* 0 for a character that is dropped. */
static char plain(unsigned code)
{
    if (code == 0xfeff || code == 0x200b || code == 0x200e || code == 0x1a || code == '\f')
        return 0;
    if (code >= 0xff01 && code <= 0xff5e) /* full-width forms */
        return (char)(code - 0xff01 + '!');
    if (code == 0x2212 || (code >= 0x2010 && code <= 0x2014) || code == 0x96)
        return '-';
    if (code == 0xa0 || code == 0x202f || (code >= 0x2002 && code <= 0x200a))
        return ' ';
    if (code == 0x201c || code == 0x201d || code == 0x2018 || code == 0x2019)
        return code >= 0x201c ? '"' : '\'';
    return (char)(code == '\r' ? '\n' : code < 0x7f ? code : '?');
}

volute_status text_decode(const unsigned char *bytes, size_t size, char **text)
{
    decoder d = detect_encoding(bytes, size);
    *text = NULL;
    if (d.width == 1 && memchr(bytes, 0, size < 4096 ? size : 4096))
        return VOLUTE_OK;
    TRY(ALLOCATE(*text, size / d.width + 1));
    size_t length = 0;
    for (unsigned code = 0, before = 0; (size_t)(d.end - d.at) >= d.width; before = code) {
        code = next_character(&d);
        if (code < '\t') {
            release(text);
            break;
        }
        if (plain(code) && !(code == '\n' && before == '\r'))
            (*text)[length++] = plain(code);
    }
    return VOLUTE_OK;
}

bool begins_comment(const char *at)
{
    static const char *const errors[] = {"#N/A", "#NV", "#NAME?"};
    if (*at != '#')
        return false;
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (strncmp(at, errors[i], strlen(errors[i])) == 0)
            return false;
    /* #DIV/0!, #VALUE! and their like, in any language */
    size_t capitals = strspn(at + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return capitals == 0 || at[1 + capitals] != '!';
}

bool next_cell(const char **at, char separator, char cell[CELL_BYTES])
{
    const char *c = *at + strspn(*at, separator == '\t' ? " " : " \t");
    if (!*c || *c == '\n' || begins_comment(c))
        return false;
    size_t length = 0;
    bool quoted = false;
    for (; *c && *c != '\n' &&
           (quoted || (*c != separator && !begins_comment(c) && !(separator == ' ' && *c == '\t')));
         c++) {
        if (*c == '"')
            quoted = !quoted;
        else if (length + 1 < CELL_BYTES && !((*c == ' ' || *c == '\'' || *c == '=') && length == 0))
            cell[length++] = *c;
    }
    while (length && strchr(" \t'", cell[length - 1]))
        length--;
    cell[length] = '\0';
    *at = c + (*c == separator);
    return true;
}

static bool three_digits_follow(const char *c)
{
    return strspn(c + 1, "0123456789") == 3;
}

/* Of the points, commas, spaces and apostrophes within a number, only the last can be its decimal mark. */
static bool parse_real(const char *text, size_t length, double *value, cell_number *about)
{
    char clean[CELL_BYTES];
    size_t used = 0, marks = 0, last = 0;
    for (size_t i = 0; i < length; i++) {
        marks += strchr("., '", text[i]) != NULL;
        last = strchr("., '", text[i]) ? i : last;
    }
    bool has_mark = marks && strchr(".,", text[last]) && !memchr(text, text[last], last);
    size_t sign = *text == '-' || *text == '+', leading = strspn(text + sign, "0123456789");
    bool leads_groups = leading >= 1 && leading <= 3 && text[sign] != '0';
    for (size_t i = 0; i < length; i++) {
        if (has_mark && i == last)
            clean[used++] = '.';
        else if (!strchr("., '", text[i]))
            clean[used++] = (char)(tolower((unsigned char)text[i]) == 'd' ? 'e' : text[i]);
        else if (!leads_groups || !three_digits_follow(text + i))
            return false;
    }
    clean[used] = '\0';
    if (marks == 1 && has_mark && leads_groups && length - last == 4 && three_digits_follow(text + last))
        about->may_be_grouped = true;
    if (has_mark)
        about->mark = text[last];
    return !strpbrk(clean, "xX") && parse_number(clean, value);
}

bool parse_cell(const char *cell, cell_number *number)
{
    *number = (cell_number){0};
    size_t length = strlen(cell);
    number->is_complex = length > 1 && (strchr("ij", cell[length - 1]) ||
                                        (cell[length - 1] == ')' && strchr("ij", cell[length - 2])));
    if (!number->is_complex)
        return parse_real(cell, length, &number->re, number);
    char bare[CELL_BYTES] = "";
    size_t used = 0, split = 0;
    for (const char *c = cell; *c; c++) {
        if (strchr("() ", *c))
            continue;
        if (*c == '-' && used && bare[used - 1] == '+') /* NumPy writes 1+-2j */
            used--;
        split = strchr("+-", *c) && used && !strchr("eEdD", bare[used - 1]) ? used : split;
        bare[used++] = *c;
    }
    return (!split || parse_real(bare, split, &number->re, number)) &&
           parse_real(bare + split, used - 1 - split, &number->im, number);
}
