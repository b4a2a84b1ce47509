#include <stdio.h>
#include <volute/io.h>
int main(void)
{
    volute_images *images = NULL;
    if (volute_reconstruct(&images, "meas.dat", "spiral.seq", NULL) ||
        volute_write("image.nii.gz", images->geometry, images->values, NULL))
        return fprintf(stderr, "%s\n", volute_last_error()), 1;
    volute_images_destroy(images);
}
