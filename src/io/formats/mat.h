/* The matio library, loaded on first use. */
#ifndef IO_FORMATS_MAT_H
#define IO_FORMATS_MAT_H

#include <matio.h>

#include "core/library.h"
#include "io/memory_file.h"

/* clang-format off */
#define MATIO_SYMBOLS(X) \
    X(Mat_LogInitFunc) X(Mat_Open) X(Mat_Close) X(Mat_VarReadNextInfo) X(Mat_VarReadDataAll) X(Mat_VarFree) \
    X(Mat_VarGetNumberOfFields) X(Mat_VarGetStructFieldnames) X(Mat_CreateVer) X(Mat_VarCreate) X(Mat_VarWrite)
/* clang-format on */

DECLARE_LIBRARY(matio, MATIO_SYMBOLS);

#endif
