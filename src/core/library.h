/* Shared libraries that are loaded on first use. Loading them all at start would take longer than a whole
 * reconstruction, and a machine that lacks one can still do everything else.
 *
 *     #define ZLIB_SYMBOLS(X) X(gzopen) X(gzclose)
 *     DECLARE_LIBRARY(zlib, ZLIB_SYMBOLS);            in a header
 *     DEFINE_LIBRARY(zlib, ZLIB_SYMBOLS, ZLIB_SONAME)   in one source file
 *     TRY(zlib_load());  zlib.gzopen(...);
 *
 * volute_load_later() in CMake defines ZLIB_SONAME and ZLIB_SONAME_PACKAGE.
 */
#ifndef CORE_LIBRARY_H
#define CORE_LIBRARY_H

#include "core/error.h"

/* Fills `table`, which is one pointer for each of the space-separated `names`, unless *loaded is set. A
 * failure names `package`, unless that is empty. */
volute_status library_load(const char *soname, const char *package, const char *names, void *table,
                           bool *loaded);

#define LIBRARY_MEMBER(name) __typeof__(name) *(name);
#define LIBRARY_QUOTE(name) #name " "
#define LIBRARY_NAME(name) LIBRARY_QUOTE(name) /* after any macro that picks a version of the symbol */

#define DECLARE_LIBRARY(table, SYMBOLS)                                                                      \
    volute_status table##_load(void);                                                                        \
    extern struct table##_symbols {                                                                          \
        SYMBOLS(LIBRARY_MEMBER)                                                                              \
    } table

#define DEFINE_LIBRARY(table, SYMBOLS, soname)                                                               \
    volute_status table##_load(void)                                                                         \
    {                                                                                                        \
        static bool loaded;                                                                                  \
        return library_load(soname, soname##_PACKAGE, SYMBOLS(LIBRARY_NAME), &(table), &loaded);             \
    }                                                                                                        \
    struct table##_symbols table

#endif
