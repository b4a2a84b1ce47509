#include "io/lettering.h"

#include <ctype.h>
#include <string.h>

enum { WIDTH = 5, HEIGHT = 7, PIXELS_FOR_EACH_DOT = 128 };

static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_,";

/* A glyph is seven rows of five dots. Each row is one digit in base 32, with its highest bit on the left. */
static const char glyphs[][HEIGHT + 1] = {
    "4ahhvhh", "uhhuhhu", "fgggggf", "uhhhhhu", "vgguggv", "vgguggg", "fggjhhf", "hhhvhhh",
    "v44444v", "11111he", "hikokih", "ggggggv", "hrllhhh", "hppljjh", "ehhhhhe", "uhhuggg",
    "ehhhlid", "uhhukih", "fgge11u", "v444444", "hhhhhhe", "hhhhaa4", "hhhllrh", "hha4ahh",
    "hha4444", "v1248gv", "ehjlphe", "4c4444e", "eh168gv", "u11e11u", "hhhv111", "vggu11u",
    "egguhhe", "v122444", "ehhehhe", "ehhf11e", "00000cc", "000e000", "000000v", "0000448",
};
_Static_assert(COUNT_OF(glyphs) == sizeof letters - 1, "each letter has a glyph");

static bool has_dot(char letter, size_t column, size_t row)
{
    const char *found = strchr(letters, toupper((unsigned char)letter));
    if (!found || column >= WIDTH || row >= HEIGHT)
        return false;
    char digit = glyphs[found - letters][row];
    return (digit <= '9' ? digit - '0' : digit - 'a' + 10) >> (WIDTH - 1 - column) & 1;
}

void write_label(float *values, size_t nx, size_t ny, const char *text, float ink, float ground)
{
    size_t dot = MAX(MIN(nx, ny) / PIXELS_FOR_EACH_DOT, 1), length = strlen(text);
    /* The first row and column of dots are a margin, and wrap around to no glyph. */
    for (size_t y = 0; length && y < MIN(ny, (HEIGHT + 2) * dot); y++) {
        for (size_t x = 0; x < MIN(nx, length * (WIDTH + 1) * dot); x++) {
            bool is_ink = has_dot(text[x / dot / (WIDTH + 1)], x / dot % (WIDTH + 1) - 1, y / dot - 1);
            values[y * nx + x] = is_ink ? ink : ground;
        }
    }
}
