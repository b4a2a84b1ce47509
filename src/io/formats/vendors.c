/* Raw files of other vendors, which are recognised only to name a converter. */
#include <string.h>

#include "core/numbers.h"
#include "core/text.h"
#include "io/formats/read.h"

static const struct {
    const char *mark, *endings, *names, *vendor, *converter;
} vendors[] = {
    {"GE_MED_NMR", ".7", "", "GE", "ge_to_ismrmrd"},
    {"Gyroscan", ".raw|.lab|.sin|.data|.list|.cpx", "", "Philips", "philips_to_ismrmrd"},
    {"##TITLE=Parameter List", ".job0|.job1", "fid|ser|acqp|method", "Bruker", "bruker_to_ismrmrd"},
};

volute_status refuse_other_vendors(const bundle *b, bool is_unreadable)
{
    const char *slash = strrchr(b->source, '/'), *name = slash ? slash + 1 : b->source,
               *ending = strrchr(name, '.');
    for (size_t i = 0; i < COUNT_OF(vendors); i++) {
        bool has_name = (ending && word_index(vendors[i].endings, ending) >= 0) ||
                        word_index(vendors[i].names, name) >= 0 ||
                        (i == 0 && strncmp(name, "ScanArchive", 11) == 0);
        if ((is_unreadable && has_name) ||
            memmem(b->file.bytes, MIN(b->file.size, 1024U), vendors[i].mark, strlen(vendors[i].mark)))
            return fail(VOLUTE_ERROR_INPUT,
                        "%s looks like a %s raw file, which volute does not read; convert it to MRD with %s",
                        b->source, vendors[i].vendor, vendors[i].converter);
    }
    return VOLUTE_OK;
}
