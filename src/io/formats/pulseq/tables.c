#include "io/formats/pulseq/tables.h"

#include <string.h>

#include "core/memory.h"
#include "core/text.h"

#define TABLES "[BLOCKS]|[RF]|[GRADIENTS]|[TRAP]|[ADC]|[DELAYS]|[EXTENSIONS]|[SHAPES]"
#define EXTENSIONS_READ "LABELSET|LABELINC|ROTATIONS"
#define EXTENSIONS_WITHOUT_EFFECT "TRIGGERS|DELAYS|RF_SHIMS"
/* k says where a sample lies, so these tell nothing more, or concern only the scanner. */
#define LABELS_WITHOUT_EFFECT "LIN|PAR|SEG|ACQ|REV|REF|IMA|OFF|PMC|NOSCL|TRID"
#define LARGEST_NUMBER 1e15

enum { SECTION_VERSION = TABLE_COUNT, SECTION_DEFINITIONS, SECTION_OTHER };
enum { MOST_WORDS = MOST_COLUMNS + 1, WORD_BYTES = 48 };

typedef struct {
    pulseq_tables *t;
    int section;
    size_t line, count;
    char words[MOST_WORDS][WORD_BYTES];
    double major;
    double *packed; /* of the last shape */
    size_t packed_count, packed_capacity;
} parser;

static volute_status malformed(const parser *p, const char *what)
{
    return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: %s", p->t->b->source, p->line, what);
}

static void split(parser *p, const unsigned char *at, const unsigned char *end)
{
    for (p->count = 0; p->count < MOST_WORDS; p->count++) {
        size_t length = 0;
        while (at < end && *at <= ' ')
            at++;
        if (at == end || *at == '#')
            return;
        for (; at<end && * at> ' '; at++)
            if (length + 1 < WORD_BYTES)
                p->words[p->count][length++] = (char)(*at < 127 ? *at : '?');
        p->words[p->count][length] = '\0';
    }
}

static volute_status number_at(const parser *p, size_t word, double *number)
{
    if (word < p->count && parse_number(p->words[word], number) && fabs(*number) < LARGEST_NUMBER)
        return VOLUTE_OK;
    return malformed(p, word < p->count ? "a number was expected" : "the line is cut short");
}

static volute_status add_event(parser *p, event e)
{
    event_table *table = &p->t->tables[p->section];
    TRY(bundle_claim(p->t->b, "events", sizeof e));
    TRY(grow(&table->at, &table->capacity, table->count + 1, sizeof e));
    e.line = p->line;
    table->at[table->count++] = e;
    return VOLUTE_OK;
}

/* Returns, for each column as it is written, its place in hexadecimal. */
static const char *columns_of(int section, int minor)
{
    switch (section) {
    case TABLE_BLOCKS:
        return minor < 3 ? "012345" : "0123456";
    case TABLE_RF:
        return minor < 4 ? "012589" : minor < 5 ? "0123589" : "0123456789a";
    case TABLE_GRADIENTS:
        return minor < 4 ? "035" : minor < 5 ? "0345" : "012345";
    case TABLE_TRAP:
        return "01234";
    case TABLE_ROTATIONS:
        return "0123";
    case TABLE_ADC:
        return minor < 5 ? "012" : "01234567";
    case TABLE_EXTENSIONS:
        return "012";
    default:
        return section == TABLE_DELAYS ? "0" : "01";
    }
}

static volute_status take_event(parser *p)
{
    const char *columns = columns_of(p->section, p->t->minor);
    bool is_label = p->section == TABLE_LABELSET || p->section == TABLE_LABELINC;
    event e = {0};
    if (p->section == TABLE_RF) {
        e.column[RF_CENTRE] = NAN;
        e.column[RF_USE] = USE_UNDEFINED;
    } else if (p->section == TABLE_GRADIENTS) {
        e.column[GRADIENT_FIRST] = e.column[GRADIENT_LAST] = NAN;
    }
    if (p->count <= strlen(columns))
        return malformed(p, "the line has too few columns for this version of the format");
    TRY(number_at(p, 0, &e.id));
    for (size_t i = 0; columns[i]; i++) {
        if (columns[i] == 'a')
            e.column[RF_USE] = word_index(RF_USES, p->words[i + 1]);
        else if (is_label && i == 1)
            e.column[1] = word_index(LABELS, p->words[2]);
        else
            TRY(number_at(p, i + 1, &e.column[columns[i] - '0']));
    }
    if (is_label && e.column[1] < 0 && word_index(LABELS_WITHOUT_EFFECT, p->words[2]) < 0)
        bundle_warn(p->t->b, "the Pulseq label %s is unknown, and was ignored", p->words[2]);
    return add_event(p, e);
}

/* A shape is stored as its differences, where two equal ones are followed by the number of further ones. From
 * 1.4 on, one that this would not shorten is stored as it is. */
static volute_status finish_shape(parser *p)
{
    pulseq_tables *t = p->t;
    const event_table *shapes = &t->tables[TABLE_SHAPES];
    if (p->section != TABLE_SHAPES || !shapes->count)
        return VOLUTE_OK;
    event *e = &shapes->at[shapes->count - 1];
    size_t count = (size_t)e->column[1], done = 0, i = 0;
    TRY(bundle_claim(t->b, "shapes", e->column[1] * sizeof *t->values));
    TRY(grow(&t->values, &t->value_capacity, t->value_count + count + 1, sizeof *t->values));
    bool is_plain = t->minor >= 4 && p->packed_count == count;
    for (double sum = 0; i < p->packed_count;) {
        double step = p->packed[i];
        bool is_run = !is_plain && i + 2 < p->packed_count && p->packed[i + 1] == step;
        double times = is_run ? p->packed[i + 2] + 2 : 1;
        if (times < 1 || times > (double)(count - done))
            break;
        for (size_t left = (size_t)times; left > 0; left--)
            t->values[t->value_count + done++] = sum = is_plain ? step : sum + step;
        i += is_run ? 3 : 1;
    }
    if (!count || done != count || i != p->packed_count)
        return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: the shape does not unpack to its %zu samples",
                    t->b->source, e->line, count);
    e->column[0] = (double)t->value_count;
    t->value_count += count;
    p->packed_count = 0;
    return VOLUTE_OK;
}

static volute_status take_shape_line(parser *p)
{
    const event_table *shapes = &p->t->tables[TABLE_SHAPES];
    int key = word_index("shape_id|num_samples", p->words[0]);
    double number = 0;
    TRY(number_at(p, key >= 0, &number));
    if (key == 0) {
        TRY(finish_shape(p));
        return add_event(p, (event){.id = number});
    }
    if (!shapes->count || (key == 1 && number < 1))
        return malformed(p, "a shape begins with shape_id and a positive num_samples");
    if (key == 1) {
        shapes->at[shapes->count - 1].column[1] = floor(number);
        return VOLUTE_OK;
    }
    TRY(grow(&p->packed, &p->packed_capacity, p->packed_count + 1, sizeof number));
    p->packed[p->packed_count++] = number;
    return VOLUTE_OK;
}

static volute_status take_definition(const parser *p)
{
    pulseq_tables *t = p->t;
    double *const rasters[] = {&t->gradient_raster, &t->rf_raster, &t->block_raster};
    int key = word_index("GradientRasterTime|RadiofrequencyRasterTime|BlockDurationRaster|FOV|"
                         "RequiredExtensions|OrientationMapping",
                         p->words[0]);
    if (key >= 0 && key < 3) {
        TRY(number_at(p, 1, rasters[key]));
        return *rasters[key] > 0 && *rasters[key] < 1 ? VOLUTE_OK
                                                      : malformed(p, "a raster time is out of range");
    }
    for (size_t i = 1; key == 3 && i < MIN(p->count, 4U); i++)
        TRY(number_at(p, i, &t->fov[i - 1]));
    if (key == 5 && p->count > 1 && (t->orientation = word_index(ORIENTATIONS, p->words[1])) < 0)
        return fail(VOLUTE_ERROR_INPUT, "%s has the OrientationMapping %s; volute knows " ORIENTATIONS,
                    t->b->source, p->words[1]);
    for (size_t i = 1; key == 4 && i < p->count; i++)
        if (word_index(EXTENSIONS_READ "|" EXTENSIONS_WITHOUT_EFFECT, p->words[i]) < 0)
            return fail(VOLUTE_ERROR_INPUT, "%s requires the Pulseq extension %s, which volute does not know",
                        t->b->source, p->words[i]);
    return VOLUTE_OK;
}

static volute_status take_version(parser *p)
{
    int key = word_index("major|minor", p->words[0]);
    double number = 0;
    if (key < 0)
        return VOLUTE_OK;
    TRY(number_at(p, 1, &number));
    if (key == 0)
        p->major = number;
    else
        p->t->minor = (int)clamp(number, 0, 1000);
    return VOLUTE_OK;
}

static volute_status begin_section(parser *p)
{
    const char *name = p->words[0];
    bool is_extension = *name != '[' && p->count > 1;
    int table = word_index(is_extension ? EXTENSIONS_READ : TABLES, p->words[is_extension]),
        other = word_index("[VERSION]|[DEFINITIONS]", name);
    TRY(finish_shape(p));
    p->section = table >= 0   ? table + (is_extension ? TABLE_LABELSET : 0)
                 : other >= 0 ? SECTION_VERSION + other
                              : SECTION_OTHER;
    if (is_extension && table < 0 && word_index(EXTENSIONS_WITHOUT_EFFECT, p->words[1]) < 0)
        bundle_warn(p->t->b, "the Pulseq extension %s is unknown, and was ignored", p->words[1]);
    p->t->has_soft_delays |= is_extension && word_index("DELAYS", p->words[1]) == 0;
    if (table < 0)
        return VOLUTE_OK;
    if (p->major != 1 || p->t->minor < 2 || p->t->minor > 5)
        return fail(VOLUTE_ERROR_INPUT, "%s is of Pulseq version %g.%d; volute reads 1.2 to 1.5",
                    p->t->b->source, p->major, p->t->minor);
    if (p->t->tables[p->section].count)
        return malformed(p, "this section comes twice");
    return is_extension ? number_at(p, 2, &p->t->extension_type[p->section]) : VOLUTE_OK;
}

static volute_status take_line(parser *p)
{
    if (p->words[0][0] == '[' || strcmp(p->words[0], "extension") == 0)
        return begin_section(p);
    switch (p->section) {
    case SECTION_VERSION:
        return take_version(p);
    case SECTION_DEFINITIONS:
        return take_definition(p);
    case SECTION_OTHER:
        return VOLUTE_OK;
    default:
        return p->section == TABLE_SHAPES ? take_shape_line(p) : take_event(p);
    }
}

static int by_id(const void *first, const void *second)
{
    const event *a = first, *b = second;
    return (a->id > b->id) - (a->id < b->id);
}

static void parser_free(parser *p)
{
    free(p->packed);
}

volute_status pulseq_parse(pulseq_tables *t, bundle *b)
{
    *t = (pulseq_tables){.b = b, .gradient_raster = 1e-5, .rf_raster = 1e-6, .block_raster = 1e-5};
    SCOPED_BY(parser_free) parser p = {.t = t, .section = SECTION_OTHER};
    const unsigned char *at = b->file.bytes, *last = at + b->file.size;
    at += b->file.size >= 3 && memcmp(at, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0; /* a byte order mark */
    while (at < last) {
        const unsigned char *end = at;
        while (end < last && *end != '\n' && *end != '\r')
            end++;
        p.line++;
        split(&p, at, end);
        if (p.count)
            TRY(take_line(&p));
        at = end + (end < last) + (last - end > 1 && end[0] == '\r' && end[1] == '\n');
    }
    TRY(finish_shape(&p));
    for (event_table *table = t->tables + TABLE_BLOCKS + 1; table < t->tables + TABLE_COUNT; table++)
        if (table->count)
            qsort(table->at, table->count, sizeof *table->at, by_id);
    return VOLUTE_OK;
}

void pulseq_tables_free(pulseq_tables *t)
{
    for (int i = 0; i < TABLE_COUNT; i++)
        free(t->tables[i].at);
    free(t->values);
}

const event *pulseq_lookup(const pulseq_tables *t, table_kind kind, double id)
{
    const event_table *table = &t->tables[kind];
    return table->count ? bsearch(&(event){.id = id}, table->at, table->count, sizeof(event), by_id) : NULL;
}

volute_status pulseq_find(const pulseq_tables *t, table_kind kind, double id, const event *refers,
                          const event **found)
{
    static const char *const names[TABLE_COUNT] = {"block",     "RF pulse", "gradient",  "gradient",
                                                   "ADC event", "delay",    "extension", "shape",
                                                   "label",     "label",    "rotation"};
    *found = pulseq_lookup(t, kind, id);
    return *found
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "%s, line %zu: the file has no %s %g; it is cut short or damaged",
                      t->b->source, refers->line, names[kind], id);
}

volute_status pulseq_shape(const pulseq_tables *t, double id, const event *refers, shape *found)
{
    const event *e = NULL;
    TRY(pulseq_find(t, TABLE_SHAPES, id, refers, &e));
    *found = (shape){t->values + (size_t)e->column[0], (size_t)e->column[1]};
    return VOLUTE_OK;
}
