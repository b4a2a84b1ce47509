/* Text as people and spreadsheets save it: encodings, separators, quotes and the spelling of numbers. */
#ifndef IO_FORMATS_TEXT_CELLS_H
#define IO_FORMATS_TEXT_CELLS_H

#include "core/error.h"

/* To a string with one byte for each character and '\n' for each line's end. Typographic minus signs, spaces
 * and quotes become plain ones, and other characters beyond ASCII '?'. *text is NULL if this is no text. */
volute_status text_decode(const unsigned char *bytes, size_t size, char **text);

/* At a '#', unless that begins a spreadsheet's error such as #N/A. */
bool begins_comment(const char *at);

enum { CELL_BYTES = 96 };

/* Copies the cell at *at, unquoted and trimmed, and steps past it. False at the end of the line. The
 * separator ' ' stands for any run of blanks. */
bool next_cell(const char **at, char separator, char cell[CELL_BYTES]);

typedef struct {
    double re, im;
    bool is_complex;
    char mark;           /* the decimal mark, where the spelling shows it: '.', ',' or 0 */
    bool may_be_grouped; /* as "1,234" and "1.234" may */
} cell_number;

/* Takes 1.5e-3, 1,5D-3, 1,234.5, 1.234,5, 1 234,5, 2-3i and (2-3j). */
bool parse_cell(const char *cell, cell_number *number);

#endif
