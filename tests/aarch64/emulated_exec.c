/* Criterion starts its program again for each test, which the host's kernel cannot do for another processor.
 * This execve() takes the place of the C library's, and goes through the emulator. */
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
__attribute__((visibility("default"))) int execve(const char *path, char *const words[],
                                                  char *const settings[])
{
    enum { MOST_WORDS = 32 };
    char *command[MOST_WORDS] = {"qemu-aarch64", "-0", words[0], (char *)path};
    for (int i = 1; words[i] && i + 4 < MOST_WORDS; i++)
        command[i + 3] = words[i];
    environ = (char **)settings;
    return execvp(command[0], command);
}
