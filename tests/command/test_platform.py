"""What only Linux or glibc has stays in src/core/platform, whose files leave no trace."""

import re
import subprocess

import pytest
from scipy.io import savemat
from serving import form, serving
from support import ROOT, SIZE, small_scan

PLATFORM = ROOT / "src" / "core" / "platform"

# glibc shows these without _GNU_SOURCE, or in headers that other systems lack.
LINUX_ONLY = re.compile(
    r"""
    "/(?:proc|sys)\b | "/dev/(?!null|stdin|stdout) | \b__(?:linux|GLIBC)\w*
    | <(?:linux/\w+|malloc|endian|byteswap|features|threads)\.h>
    | <sys/(?:prctl|eventfd|epoll|signalfd|timerfd|inotify|random|sendfile|syscall|sysinfo|vfs|statfs|auxv)\.h>
    | \b(?:accept4|pipe2|sbrk|syscall|sigtimedwait|sigwaitinfo|sem_init|posix_fadvise|posix_fallocate|ru_maxrss
        |clock_nanosleep|pthread_barrier_\w+|pthread_spin_\w+|pthread_condattr_setclock|st_[acm]tim
        |MSG_(?:NOSIGNAL|DONTWAIT|MORE)|SOCK_(?:CLOEXEC|NONBLOCK)|TCP_(?!NODELAY)\w+
        |MADV_(?!DONTNEED)\w+|MAP_(?:POPULATE|HUGETLB))\b
    """,
    re.VERBOSE,
)

# glibc counts these as its extensions, but macOS has them too.
WIDESPREAD = {"memmem", "strcasestr", "strtod_l", "mkostemp", "dladdr", "RTLD_DEFAULT"}
HEADERS = """dirent dlfcn errno fcntl ftw locale math netinet/in poll pthread sched signal spawn stdio stdlib string
    sys/mman sys/resource sys/socket sys/stat sys/uio time unistd"""


def declared(*macros):
    """The functions and constants of the C library's headers."""
    source = "".join(f"#include <{name}.h>\n" for name in HEADERS.split())
    text = subprocess.check_output(["cc", "-E", "-dD", "-P", *macros, "-"], input=source, text=True)
    return set(re.findall(r"\b([a-z]\w+) \((?!\*)", text)) | set(re.findall(r"#define ([A-Z]\w+)", text))


@pytest.fixture(scope="module")
def extensions():
    return declared("-D_GNU_SOURCE") - declared("-D_DEFAULT_SOURCE", "-D_XOPEN_SOURCE=700") - WIDESPREAD


def unportable(text, extensions):
    code = re.sub(r'("(?:\\.|[^"\\\n])*")|/\*.*?\*/', lambda match: match[1] or "", text, flags=re.DOTALL)
    names = set(re.findall(r"\b([a-z]\w+)\(", code)) | set(re.findall(r"\b[A-Z]\w+", code))
    return set(LINUX_ONLY.findall(code)) | (names & extensions)


def test_the_search_finds_such_calls(extensions):
    found = unportable((PLATFORM / "linux.c").read_text() + "renameat2(O_TMPFILE); /* mremap() */", extensions)
    assert found >= {"memfd_create", "sched_getcpu", "qsort_r", "POLLRDHUP", "accept4", "renameat2", "O_TMPFILE"}
    assert found >= {'"/proc', '"/sys', "<malloc.h>", "<sys/prctl.h>", "MSG_NOSIGNAL"}
    assert "mremap" not in found


def test_no_other_file_needs_linux_or_glibc(extensions):
    paths = [path for path in (ROOT / "src").rglob("*.[ch]") if path.parent != PLATFORM]
    found = {str(path.relative_to(ROOT)): unportable(path.read_text(), extensions) for path in paths}
    assert not {name: words for name, words in found.items() if words}


def test_the_service_leaves_no_temporary_file(tmp_path):
    samples, k = small_scan()
    savemat("a.mat", {"data": samples, "k": k.T})
    (tmp_path / "temporary").mkdir()
    with serving(env={"TMPDIR": "temporary"}) as server:
        reply = server.request("POST", f"/v1/recon?size={SIZE}&method=gridding&format=mat", form(("data", "a.mat")))
        assert reply.status == 200 and reply.body.startswith(b"MATLAB"), reply.body
    assert not list((tmp_path / "temporary").iterdir())
