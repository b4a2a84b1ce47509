/* A Pulseq file as it is written: tables of events that refer to each other by number.
 *
 * Only the text form is read. The labels LIN, PAR, SEG and REV are not needed, since k places each sample.
 * SMS, NOROT and NOPOS draw a warning, as does an unknown label or extension. An unknown extension that
 * the file requires is refused. */
#ifndef VOLUTE_IO_FORMATS_PULSEQ_TABLES_H
#define VOLUTE_IO_FORMATS_PULSEQ_TABLES_H

#include "io/bundle.h"

enum { MOST_COLUMNS = 11 };

/* The columns are those after the id. A word stands as its place among the known ones, or as -1. */
typedef struct {
    double id, column[MOST_COLUMNS];
    size_t line;
} event;

typedef struct {
    event *at;
    size_t count, capacity;
} event_table;

typedef enum {
    TABLE_BLOCKS,
    TABLE_RF,
    TABLE_GRADIENTS,
    TABLE_TRAP,
    TABLE_ADC,
    TABLE_DELAYS,
    TABLE_EXTENSIONS,
    TABLE_SHAPES, /* its columns are the first value's place in `values`, and their number */
    TABLE_LABELSET,
    TABLE_LABELINC,
    TABLE_ROTATIONS,
    TABLE_COUNT
} table_kind;

/* Rows of every version are brought into the columns of 1.5. NaN stands for what an older one lacks. */
enum { BLOCK_DURATION, BLOCK_RF, BLOCK_GX, BLOCK_ADC = BLOCK_GX + 3, BLOCK_EXTENSION };
enum { RF_AMPLITUDE, RF_MAGNITUDE, RF_PHASE, RF_TIME, RF_CENTRE, RF_DELAY, RF_HERTZ = 8, RF_USE = 10 };
enum { GRADIENT_AMPLITUDE, GRADIENT_FIRST, GRADIENT_LAST, GRADIENT_SHAPE, GRADIENT_TIME, GRADIENT_DELAY };
enum { TRAP_AMPLITUDE, TRAP_RISE, TRAP_FLAT, TRAP_FALL, TRAP_DELAY };
enum { ADC_SAMPLES, ADC_DWELL, ADC_DELAY, ADC_PHASE_SHAPE = 7 };
enum { EXTENSION_TYPE, EXTENSION_EVENT, EXTENSION_NEXT };

#define RF_USES "e|r|u"
enum { USE_EXCITATION, USE_REFOCUSING, USE_UNDEFINED };
#define LABELS "SLC|REP|AVG|SET|ECO|PHS|NAV|NOISE|ONCE|SMS|NOROT|NOPOS"
enum {
    LABEL_SLC,
    LABEL_REP,
    LABEL_AVG,
    LABEL_SET,
    LABEL_ECO,
    LABEL_PHS,
    LABEL_NAV,
    LABEL_NOISE,
    LABEL_ONCE,
    LABEL_SMS,
    LABEL_NOROT,
    LABEL_NOPOS,
    LABEL_COUNT
};

#define ORIENTATIONS "AX|TRA|SAG|COR"
enum { ORIENTATION_SAG = 2, ORIENTATION_COR };

/* It starts as zeros. */
typedef struct {
    bundle *b;
    int minor; /* of the version */
    event_table tables[TABLE_COUNT];
    double extension_type[TABLE_COUNT]; /* the number that the file gave each extension's table, or 0 */
    double *values;                     /* of all shapes, unpacked */
    size_t value_count, value_capacity;
    double fov[3];
    int orientation; /* among ORIENTATIONS */
    bool has_soft_delays;
    double gradient_raster, rf_raster, block_raster; /* in seconds */
} pulseq_tables;

volute_status pulseq_parse(pulseq_tables *t, bundle *b);
void pulseq_tables_free(pulseq_tables *t);

/* NULL if there is none of that id. */
const event *pulseq_lookup(const pulseq_tables *t, table_kind kind, double id);

/* As above, but fails with the line of the event that `refers` to it. */
volute_status pulseq_find(const pulseq_tables *t, table_kind kind, double id, const event *refers,
                          const event **found);

typedef struct {
    const double *at;
    size_t count;
} shape;

volute_status pulseq_shape(const pulseq_tables *t, double id, const event *refers, shape *found);

#endif
