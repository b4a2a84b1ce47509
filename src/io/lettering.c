#include "io/lettering.h"

#include <math.h>
#include <string.h>

/* Glyphs are drawn on a grid with y down: capitals run from 0 to BASELINE, small letters begin at 3, and
 * tails end at DESCENT. The other lengths here are in the same units. */
enum { BASELINE = 12, DESCENT = 15, GAP = 3, SPACE = 2, MARGIN = 4 };
#define PEN_WIDTH 1.4

/* A capital's height is a share of the picture's shorter side, but never less than can be read. */
enum { CAPITALS_IN_A_SIDE = 21, SMALLEST_CAPITAL_PIXELS = 7 };
enum { CHORDS_IN_AN_ARC = 6 };

/* A glyph is a list of strokes, with spaces between them. A stroke is a list of points, each with one
 * hexadecimal digit for x and one for y. A point after ~ is a corner that is rounded off: the pen goes on an
 * elliptical arc from the point before it to the point after it. */
// clang-format off
static const char *const glyphs[128] = {
    ['A'] = "0c50ac 2888", ['B'] = "0c0040~8083~86460646~8689~8c4c0c", ['C'] = "92~8050~0006~0c5c~8c9a",
    ['D'] = "000c3c~9c96~903000", ['E'] = "70000c7c 0666", ['F'] = "70000c 0666",
    ['G'] = "92~8050~0006~0c5c~8c9b9666", ['H'] = "000c 808c 0686", ['I'] = "000c", ['J'] = "5059~5c2c0b",
    ['K'] = "000c 8007 358c", ['L'] = "000c7c", ['M'] = "0c0059a0ac", ['N'] = "0c008c80",
    ['O'] = "50~0006~0c5c~aca6~a050", ['P'] = "0c0040~8083~874707", ['Q'] = "50~0006~0c5c~aca6~a050 69ae",
    ['R'] = "0c0040~8083~864606 468c", ['S'] = "71~6040~0003~0546~8789~8c4c~1c0b", ['T'] = "0080 404c",
    ['U'] = "0008~0c4c~8c8880", ['V'] = "005ca0", ['W'] = "003c609cc0", ['X'] = "008c 800c",
    ['Y'] = "004680 464c", ['Z'] = "00800c8c",
    ['a'] = "14~2333~6366 666c 6737~0709~0c3c~5c6a", ['b'] = "000c 06~1333~7377~7c3c~1c09",
    ['c'] = "64~5343~0307~0c4c~5c6b", ['d'] = "707c 76~6343~0307~0c4c~6c79",
    ['e'] = "0777~7343~0307~0c4c~6c7b", ['f'] = "5040~2022 222c 0353",
    ['g'] = "737c~7f4f~2f1e 76~6343~0307~0b4b~6b78", ['h'] = "000c 06~1343~6366 666c", ['i'] = "030c 0000",
    ['j'] = "232d~2f0f 2020", ['k'] = "000c 6308 276c", ['l'] = "000c",
    ['m'] = "030c 06~1333~5356 565c 56~6383~a3a6 a6ac", ['n'] = "030c 06~1343~6366 666c",
    ['o'] = "43~0307~0c4c~8c87~8343", ['p'] = "030f 06~1333~7377~7c3c~1c09",
    ['q'] = "737f 76~6343~0307~0c4c~6c79", ['r'] = "030c 07~1343", ['s'] = "64~5333~0305~0737~686a~6c3c~1c0b",
    ['t'] = "212a~2c4c5c 0353", ['u'] = "0309~0c2c~5c69 636c", ['v'] = "034c83", ['w'] = "032c548ca3",
    ['x'] = "037c 730c", ['y'] = "034c 834c~3f1f", ['z'] = "03630c6c",
    ['0'] = "30~0006~0c3c~6c66~6030", ['1'] = "1240 404c", ['2'] = "01~1030~6063~65470c6c",
    ['3'] = "01~1030~6063~662626~6669~6c3c~1c0b", ['4'] = "5c500878", ['5'] = "60100535~6568~6c3c~1c0b",
    ['6'] = "6040~0007~0c3c~6c68~6535~0508", ['7'] = "00602c",
    ['8'] = "30~0003~0636~6669~6c3c~0c09~0636~6663~6030", ['9'] = "0c2c~6c65~6030~0004~0737~6764",
    ['.'] = "0b0c", [','] = "1b0e", ['-'] = "0747", ['_'] = "0e7e", ['+'] = "0787 434b",
    ['('] = "30~0307~0b3e", [')'] = "00~3337~3b0e",
};
// clang-format on

typedef struct {
    double x, y;
} point;

static const char *glyph_of(char letter)
{
    size_t code = (unsigned char)letter;
    return code < COUNT_OF(glyphs) && glyphs[code] ? glyphs[code] : "";
}

static double digit_value(char digit)
{
    return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

static point take_point(const char **glyph)
{
    *glyph += 2;
    return (point){digit_value((*glyph)[-2]), digit_value((*glyph)[-1])};
}

static double width_of(const char *glyph)
{
    double width = *glyph ? 0 : SPACE;
    while (*(glyph += strspn(glyph, " ~")))
        width = fmax(width, take_point(&glyph).x);
    return width;
}

static double distance_to_line(point p, point from, point to)
{
    double dx = to.x - from.x, dy = to.y - from.y;
    double along = ((p.x - from.x) * dx + (p.y - from.y) * dy) / fmax(dx * dx + dy * dy, 1e-9);
    along = fmin(fmax(along, 0), 1);
    return hypot(from.x + along * dx - p.x, from.y + along * dy - p.y);
}

static double distance_to_arc(point p, point from, point corner, point to)
{
    double nearest = INFINITY;
    point last = from;
    for (int i = 1; i <= CHORDS_IN_AN_ARC; i++) {
        cfloat turned = phasor(0.25 * i / CHORDS_IN_AN_ARC);
        double toward = turned.im, away = 1 - turned.re;
        point next = {from.x + toward * (corner.x - from.x) + away * (to.x - corner.x),
                      from.y + toward * (corner.y - from.y) + away * (to.y - corner.y)};
        nearest = fmin(nearest, distance_to_line(p, last, next));
        last = next;
    }
    return nearest;
}

static double distance_to_glyph(point p, const char *glyph)
{
    double nearest = INFINITY;
    while (*(glyph += strspn(glyph, " "))) {
        point pen = take_point(&glyph);
        while (*glyph && *glyph != ' ') {
            bool is_arc = *glyph == '~';
            glyph += is_arc;
            point next = take_point(&glyph), end = is_arc ? take_point(&glyph) : next;
            nearest =
                fmin(nearest, is_arc ? distance_to_arc(p, pen, next, end) : distance_to_line(p, pen, end));
            pen = end;
        }
    }
    return nearest;
}

void write_label(float *values, size_t nx, size_t ny, const char *text, float ink, float ground)
{
    /* The top of the capitals, the baseline and each glyph's left side lie on pixels, and so look sharp. */
    size_t capital = MAX(MIN(nx, ny) / CAPITALS_IN_A_SIDE, SMALLEST_CAPITAL_PIXELS) - 1;
    double unit = (double)capital / BASELINE, pen = fmax(PEN_WIDTH * unit, 1);
    double margin = floor(MARGIN * unit), left = margin;
    size_t rows = MIN(ny, (size_t)(margin + (DESCENT + GAP) * unit)), x = 0;
    for (; *text; text++) {
        const char *glyph = glyph_of(*text);
        double right = left + width_of(glyph) * unit, gap = fmax(GAP * unit, 2);
        for (; x < nx && (double)x < right + (text[1] ? gap / 2 : margin); x++) {
            for (size_t y = 0; y < rows; y++) {
                point p = {((double)x - left) / unit, ((double)y - margin) / unit};
                double covered = fmin(fmax((pen + 1) / 2 - unit * distance_to_glyph(p, glyph), 0), 1);
                values[y * nx + x] = (float)(covered * ink + (1 - covered) * ground);
            }
        }
        left = round(right + gap);
    }
}
