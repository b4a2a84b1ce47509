/* A basis, a dictionary and its values are tables: arrays with two axes. */
#ifndef SCAN_BASIS_TABLE_H
#define SCAN_BASIS_TABLE_H

#include "core/array.h"
#include "core/value.h"

/* Picks the only one of `count` arrays, or the one with a usual name, and views it as (rows, columns). BART's
 * dimension 5 is the columns. An array with one axis is a row, or with `is_column` a column. `shape` tells
 * the user what was expected. */
volute_status table_choose(const volute_array *arrays, size_t count, const char *role, const char *names,
                           const char *shape, bool is_column, volute_array *table);

volute_array table_transposed(const volute_array *table);
volute_array table_columns(const volute_array *table, range kept);

#endif
