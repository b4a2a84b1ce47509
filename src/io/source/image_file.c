#include "io/source/image_file.h"

#include "core/images.h"
#include "core/memory.h"
#include "io/formats/read.h"

volute_status image_file_read(image_file *image, const char *text, const char *usual_name, const size_t *size)
{
    SCOPED_BY(bundle_close) bundle *b = NULL;
    volute_array view;
    *image = (image_file){0};
    TRY(bundle_open(&b, text));
    TRY(bundle_images(b, usual_name, size, &view));
    *image = (image_file){view_nx(&view), view_ny(&view), view_planes(&view), NULL};
    TRY(ALLOCATE(image->values, array_count(&view)));
    return array_read_all(&view, image->values);
}

void image_file_free(image_file *image)
{
    release(&image->values);
}
