/* A table of numbers in text: usually a trajectory, with a point on each line. Titles, comments and empty
 * lines are passed over. A header that names kx and ky, or an angle, picks the columns. Words after a row's
 * numbers are a remark. */
#include <ctype.h>
#include <stdint.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/formats/text_cells.h"

#define SEPARATORS ";\t|, "

enum { MAX_NAMED = 64 };

typedef struct {
    const char *source;
    char separator;          /* 0 until the first row or the header */
    size_t cells, filled;    /* in a row */
    uint64_t empty;          /* the columns that a spreadsheet left empty throughout */
    size_t named_cells;      /* in the header, or 0 */
    size_t half_named_cells; /* in a header that names only one of kx and ky, or 0 */
    int named[3];   /* the columns of kx or the angle, of ky, and of the third component; -1 for none */
    bool has_index; /* a header shows that the first column numbers the rows */

    cfloat *values;
    size_t count, capacity, rows;
    bool is_complex;
    /* The first line with each decimal mark, and whether some number rules out that it groups thousands. */
    size_t point_line, comma_line;
    bool comma_is_decimal;
} table;

static int component_named(const char *cell)
{
    static const char *const names[] = {"kx|x|re|real", "ky|y|im|imag",
                                        "kz|z|w|wt|weight|weights|dcf|density",
                                        "angle|angles|angledeg|armangle|deg|degrees|theta|phi|rotation"};
    char word[CELL_BYTES] = "";
    for (const char *c = cell; *c && !strchr("([/", *c); c++)
        if (isalnum((unsigned char)*c))
            APPEND(word, "%c", *c);
    if (tolower((unsigned char)word[0]) == 'k' && strlen(cell) > 3 && strchr("_ ", cell[2]))
        word[2] = '\0'; /* kx_per_m */
    for (int i = 0; i < (int)COUNT_OF(names); i++)
        if (word_index(names[i], word) >= 0)
            return i;
    return -1;
}

static bool take_header(table *t, const char *line, char separator)
{
    char cell[CELL_BYTES];
    int named[4] = {-1, -1, -1, -1}, column = 0, of_k = 0;
    bool last_is_k = false;
    for (line += strspn(line, "#%"); column < MAX_NAMED && next_cell(&line, separator, cell); column++) {
        int component = component_named(cell);
        last_is_k = tolower((unsigned char)*cell) == 'k';
        of_k += last_is_k && (component == 0 || component == 1);
        if (component >= 0 && named[component] < 0)
            named[component] = column;
        column -= separator == ' ' && *cell && strchr("([", *cell); /* a unit belongs to the name before it */
    }
    /* Among words with spaces between them, "angle" is more likely a part of a title. */
    bool is_of_angles =
        named[3] >= 0 && named[0] < 0 && named[1] < 0 && column > 1 && (separator != ' ' || column == 2);
    if (is_of_angles) {
        named[0] = named[3];
        named[2] = -1;
    } else if (named[0] < 0 || named[1] < 0) {
        /* Two columns of k are a trajectory, whatever the second is called. */
        if (of_k == 1 && !(column == 2 && named[0] == 0 && last_is_k))
            t->half_named_cells = (size_t)column;
        return false;
    }
    memcpy(t->named, named, sizeof t->named);
    t->named_cells = (size_t)column;
    return true;
}

typedef struct {
    size_t cells; /* up to the last one that is not empty */
    size_t filled, numbers, decimals;
    size_t leading; /* the numbers before any other cell */
    uint64_t empty; /* a bit for each of the first cells */
    bool first_is_number, any_complex;
} census;

static census count_cells(const char *line, char separator)
{
    census c = {0};
    char cell[CELL_BYTES];
    cell_number number;
    for (size_t column = 1; next_cell(&line, separator, cell); column++) {
        bool is_number = *cell && parse_cell(cell, &number);
        c.cells = *cell ? column : c.cells;
        c.filled += *cell != 0;
        c.empty |= !*cell && column <= 64 ? UINT64_C(1) << (column - 1) : 0;
        c.numbers += is_number;
        c.leading += is_number && c.leading + 1 == column;
        c.decimals += is_number && number.mark;
        c.first_is_number = column == 1 ? is_number : c.first_is_number;
        c.any_complex = c.any_complex || (is_number && number.is_complex);
    }
    return c;
}

static bool is_blank(const char *line)
{
    line += strspn(line, SEPARATORS "\"");
    return !*line || *line == '\n' || begins_comment(line) || *line == '%' || strncmp(line, "//", 2) == 0;
}

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

static const char *next_filled_line(const char *line)
{
    while (*(line = next_line(line)) && is_blank(line)) {
    }
    return line;
}

/* Returns true for numbers that a separator and perhaps a remark follow, if the next line has as many. */
static bool ends_in_remark(const char *line, char separator)
{
    census c = count_cells(line, separator), next = count_cells(next_filled_line(line), separator);
    return separator != ' ' && memchr(line, separator, strcspn(line, "\n")) && c.leading &&
           c.leading == c.numbers && next.leading == c.leading && next.numbers == c.numbers &&
           (c.leading > 1 || next.cells <= 2);
}

/* Returns the first separator under which the line is a row of two or more numbers, or of one that is complex
 * or has a remark. */
static char separator_of(const table *t, const char *line)
{
    size_t last_named = (size_t)MAX(t->named[0], MAX(t->named[1], t->named[2]));
    for (const char *s = SEPARATORS; *s; s++) {
        census c = count_cells(line, *s);
        bool fits_header = t->named_cells && c.numbers >= (t->named[1] < 0 ? 1U : 2U) &&
                           c.cells > MAX(last_named, 1U) && (c.cells >= t->named_cells || *s != ' ') &&
                           c.cells <= t->named_cells + 1;
        if (fits_header || (c.numbers == c.filled && (c.filled >= 2 || c.any_complex)))
            return *s;
    }
    for (const char *s = SEPARATORS; *s; s++)
        if (ends_in_remark(line, *s))
            return *s;
    return 0;
}

static volute_status add_number(table *t, const char *cell, size_t line, size_t column, cfloat *to)
{
    cell_number number;
    if (!*cell)
        return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: column %zu is empty", t->source, line, column + 1);
    if (!parse_cell(cell, &number))
        return fail(VOLUTE_ERROR_INPUT,
                    "%s, line %zu: '%s' is not a number; correct it, or begin the line with #", t->source,
                    line, cell);
    *to = (cfloat){(float)number.re, (float)number.im};
    if (!isfinite(to->re) || !isfinite(to->im))
        return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: '%s' is not finite", t->source, line, cell);
    if (number.mark == '.' && !t->point_line)
        t->point_line = line;
    if (number.mark == ',' && !t->comma_line)
        t->comma_line = line;
    t->comma_is_decimal = t->comma_is_decimal || (number.mark == ',' && !number.may_be_grouped);
    t->is_complex = t->is_complex || number.is_complex;
    return VOLUTE_OK;
}

static size_t columns_of(const table *t)
{
    return t->named_cells ? 1U + (t->named[1] >= 0) + (t->named[2] >= 0) : t->filled;
}

static volute_status add_row(table *t, const char *text, size_t line)
{
    char cell[CELL_BYTES];
    size_t columns = columns_of(t), filled = 0, column = 0;
    /* R leaves the column of row names out of the header. */
    size_t shift = t->named_cells ? t->cells - t->named_cells : 0;
    TRY(grow(&t->values, &t->capacity, t->count + columns, sizeof *t->values));
    for (; next_cell(&text, t->separator, cell); column++) {
        bool stays_empty = !t->named_cells && column < MIN(t->cells, 64) && t->empty >> column & 1;
        if (stays_empty && *cell)
            return fail(VOLUTE_ERROR_INPUT,
                        "%s, line %zu has a value in column %zu, which is empty in the first row", t->source,
                        line, column + 1);
        size_t to = t->named_cells ? 0 : stays_empty ? columns : filled;
        while (t->named_cells && to < columns && (size_t)t->named[to] + shift != column)
            to++;
        if (to < columns) {
            TRY(add_number(t, cell, line, column, &t->values[t->count + to]));
            filled++;
        } else if (*cell && column >= t->cells &&
                   (t->separator == ' ' || parse_cell(cell, &(cell_number){0}))) {
            return fail(VOLUTE_ERROR_INPUT,
                        "%s, line %zu has more than the %zu values of the lines before it", t->source, line,
                        t->cells);
        }
    }
    if (filled < columns)
        return fail(VOLUTE_ERROR_INPUT, "%s, line %zu has %zu value%s, and the lines before it have %zu",
                    t->source, line, column, plural(column), t->cells);
    t->count += columns;
    t->rows++;
    return VOLUTE_OK;
}

/* pandas heads the columns of an array with ",0,1": nothing for its index, and then their numbers. */
static bool is_numbered_header(const char *line, char separator)
{
    char cell[CELL_BYTES];
    size_t columns = 0;
    if (separator == ' ' || !next_cell(&line, separator, cell) || *cell)
        return false;
    for (; next_cell(&line, separator, cell); columns++) {
        char expected[24] = "";
        APPEND(expected, "%zu", columns);
        if (strcmp(cell, expected) != 0)
            return false;
    }
    return columns > 0;
}

static bool is_header(table *t, const char *line)
{
    for (const char *s = SEPARATORS; *s; s++) {
        /* In a table whose first column is empty throughout, that line is a point. */
        bool is_numbered =
            is_numbered_header(line, *s) && count_cells(next_filled_line(line), *s).first_is_number;
        t->has_index = t->has_index || is_numbered;
        if (is_numbered || take_header(t, line, *s))
            return true;
    }

    return false;
}

/* Before the table: is this its first row? A lone number is one only if another follows; else it is a count.
 */
static bool begins_table(table *t, const char *line)
{
    if (is_header(t, line) || is_blank(line))
        return false;
    t->separator = separator_of(t, line);
    const char *next = next_filled_line(line);
    if (!t->separator && count_cells(line, ';').first_is_number && !separator_of(t, next) &&
        !is_header(&(table){0}, next))
        t->separator = ';';
    census first = t->separator ? count_cells(line, t->separator) : (census){0};
    bool lacks_remarks = t->separator && t->separator != ' ' && first.cells < t->named_cells &&
                         first.cells > (size_t)MAX(t->named[0], MAX(t->named[1], t->named[2]));
    t->cells = lacks_remarks ? t->named_cells : first.cells;
    t->filled = first.filled;
    t->empty = first.empty;
    if (t->cells < t->named_cells || t->cells > t->named_cells + 1)
        t->named_cells = t->separator ? 0 : t->named_cells;
    if (!t->named_cells && t->separator && ends_in_remark(line, t->separator))
        t->cells = t->filled = first.leading;
    return t->separator != 0;
}

/* A first row with a fault must not pass for a title. A title may hold a number, but not among as many cells
 * as a row has; a lone whole number is a count. */
static volute_status check_titles(const table *t, const char *text, const char *first_row)
{
    for (size_t line = 1; text < first_row; line++, text = next_line(text)) {
        census c = count_cells(text, t->separator);
        table ignored = *t;
        bool like_row =
            c.cells == t->cells && (t->separator == ' ' ? c.decimals || c.first_is_number : c.numbers > 0);
        if (!is_blank(text) && !is_header(&ignored, text) &&
            (like_row || (c.first_is_number && (c.decimals || c.cells > 1))))
            return fail(VOLUTE_ERROR_INPUT,
                        "%s, line %zu is not a full row of numbers; correct it, or begin it with #",
                        t->source, line);
    }
    return VOLUTE_OK;
}

static volute_status parse_lines(table *t, const char *start)
{
    const char *text = start;
    for (size_t line = 1; *text; line++, text = next_line(text)) {
        if (!t->separator && !begins_table(t, text))
            continue;
        if (!t->rows)
            TRY(check_titles(t, start, text));
        table repeated = *t;
        if (!is_blank(text) && !(t->named_cells && take_header(&repeated, text, t->separator)))
            TRY(add_row(t, text, line));
    }
    if (!t->rows)
        return fail(VOLUTE_ERROR_INPUT,
                    "%s is text with no table of numbers, and is in no other format that volute reads",
                    t->source);
    if (!t->named_cells && t->cells > 1 && t->cells == t->half_named_cells)
        return fail(
            VOLUTE_ERROR_INPUT,
            "the header of %s names only one of kx and ky; name both columns so, or keep only those two",
            t->source);
    if (t->comma_line && (t->point_line || !t->comma_is_decimal))
        return fail(VOLUTE_ERROR_INPUT,
                    "%s, line %zu: a comma could mark decimals or thousands; save the numbers with one "
                    "decimal mark and no grouping",
                    t->source, t->comma_line);
    return VOLUTE_OK;
}

static bool first_column_counts_rows(const table *t, size_t columns)
{
    bool counts =
        !t->named_cells && columns > 2 && t->rows > 3 && (t->values[0].re == 0 || t->values[0].re == 1);
    for (size_t row = 0; counts && row < t->rows; row++)
        counts = t->values[row * columns].re == t->values[0].re + (float)row;
    return counts;
}

volute_status text_read(bundle *b)
{
    SCOPED char *text = NULL;
    TRY(bundle_claim(b, "the text", 5 * (double)b->file.size));
    TRY(text_decode(b->file.bytes, b->file.size, &text));
    if (!text)
        return fail(VOLUTE_ERROR_INPUT,
                    "%s is in no format that volute reads: .npy, .npz, .mat, .cfl, HDF5, MRD, Siemens twix, "
                    "Pulseq, PNG or text",
                    b->source);
    b->format = "text";
    table t = {.source = b->source};
    volute_status status = parse_lines(&t, text);
    TRY(bundle_own(b, t.values, free));
    TRY(status);
    size_t columns = columns_of(&t),
           skipped = (t.has_index && !t.named_cells && columns > 1) || first_column_counts_rows(&t, columns);
    volute_array array = array_of_floats("", t.values + skipped, true, 2, (size_t[]){t.rows, columns});
    array.shape[1] -= skipped;
    array.imag = t.is_complex ? array.imag : NULL;
    return bundle_add(b, "", array);
}
