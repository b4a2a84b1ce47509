"""Includes and calls point one way, folders stay small, and the library keeps to its API."""

import graphlib
import re
import subprocess
from pathlib import Path

import pytest
from support import ROOT, SANITIZED, VOLUTE

SRC = ROOT / "src"
LIBRARY = "core", "backend", "device", "scan", "recon"

# What each folder may use besides itself, core, core/maths and core/platform.
# The folders outside the library may also call its public API.
MAY_USE = {
    "core": "",
    "core/maths": "",
    "core/platform": "",
    "scan": "scan/basis",
    "scan/basis": "",
    "scan/quantities": "scan scan/basis",
    "backend": "",
    "backend/cpu": "backend backend/cpu/simd",
    "backend/cpu/simd": "backend backend/cpu",
    "backend/opencl": "backend",
    "device": "backend",
    "recon": "",
    "recon/model": "backend recon",
    "recon/solver": "backend recon recon/model",
    "recon/calibrate": "backend recon recon/model recon/solver",
    "recon/unknowns": "backend recon recon/model recon/solver recon/calibrate",
    "recon/repair": "backend recon recon/model recon/solver recon/calibrate recon/unknowns",
    "recon/plan": "backend device recon recon/model recon/solver recon/calibrate recon/unknowns recon/repair",
    "recon/series": "backend device recon recon/model recon/solver recon/calibrate recon/repair recon/plan",
    "sim": "",
    "sim/examples": "sim",
    "io": "",
    "io/formats": "io io/formats/mrd io/formats/pulseq io/formats/twix",
    "io/formats/pulseq": "io io/formats io/formats/mrd",
    "io/formats/twix": "io io/formats io/formats/mrd",
    "io/formats/mrd": "io io/formats",
    "io/formats/dicom": "io io/formats",
    "io/source": "io io/formats io/formats/mrd io/formats/pulseq",
    "io/output": "io io/formats io/formats/dicom io/formats/mrd",
    "io/job": "io io/formats io/formats/mrd io/source io/output",
    "service": "io io/formats io/source io/output sim",
    "service/http": "io io/formats io/source io/output service",
    "service/mrd": "io/formats io/formats/mrd io/output io/source service",
    "cli": "io io/formats io/source io/output io/job service",
    "cli/commands": "io io/formats io/formats/mrd io/source io/output io/job sim sim/examples service cli",
}

# The calls that hand over from one folder to another, against that order.
ENTRY_POINTS = r"(cpu|opencl)_(open|list|rank)|(http|mrd)_(start|tick|stop)|\w+_command"


def folder_of(name):
    return str(Path(name).parent)


def included_by(path):
    return re.findall('#include "(.*)"', path.read_text())


def includes(folder):
    return {name for path in folder.glob("*.[ch]") for name in included_by(path)}


@pytest.fixture(scope="module")
def calls():
    """(caller's file, symbol, callee's file) for all that the linker joins."""
    needed, defined = [], {}
    for path in (Path(VOLUTE).parent / "CMakeFiles").glob("volute_*.dir/src/**/*.c.o"):
        source = str(path).split(".dir/src/")[1].removesuffix(".o")
        listing = subprocess.check_output(["nm", "-g", path], text=True) if (SRC / source).exists() else ""
        for *_, kind, name in map(str.split, listing.splitlines()):
            if kind == "U":
                needed.append((source, name))
            else:
                defined[name] = source
    assert len(needed) > 500
    return [(source, name, defined[name]) for source, name in needed if name in defined]


def test_every_folder_has_a_place_and_is_small():
    folders = [folder_of(path.relative_to(SRC)) for path in SRC.rglob("*.c")]
    assert {folder_of(path.relative_to(SRC)) for path in SRC.rglob("*.[ch]")} == set(MAY_USE)
    assert max(map(folders.count, folders)) <= 20


@pytest.mark.parametrize("folder", MAY_USE)
def test_a_folder_includes_and_calls_only_those_below_it(folder, calls):
    allowed = {folder, "core", "core/maths", "core/platform", *MAY_USE[folder].split()}
    assert set(map(folder_of, includes(SRC / folder))) <= allowed
    takes_the_api = folder in ("recon/plan", "recon/series", "device") or not folder.startswith(LIBRARY)
    for caller, name, callee in calls:
        if folder_of(caller) == folder and folder_of(callee) not in allowed:
            assert re.fullmatch(ENTRY_POINTS, name) or (takes_the_api and name.startswith("volute_")), (caller, name)


def circles(edges):
    """Returns circles of (user, used) edges, and none only if there is none."""
    edges, found = set(map(tuple, edges)), []
    while True:
        order = graphlib.TopologicalSorter()
        for user, used in sorted(edges):
            order.add(used, user)
        try:
            order.prepare()
            return found
        except graphlib.CycleError as error:
            circle = error.args[1]
            found.append(" -> ".join(circle))
            edges -= set(zip(circle, circle[1:]))


def test_a_circle_is_found():
    assert not circles(["ab", "bc", "ac"])
    assert len(circles(["ab", "bc", "ca", "de", "ed"])) == 2


def test_no_files_call_each_other_in_a_circle(calls):
    assert {folder_of(caller) for caller, _, _ in calls} >= {"recon/solver", "scan", "service", "cli"}
    found = circles((caller, callee) for caller, _, callee in calls if caller != callee)
    assert not found, "\n".join(found)


def test_no_headers_include_each_other_in_a_circle():
    found = circles((str(path.relative_to(SRC)), name) for path in SRC.rglob("*.h") for name in included_by(path))
    assert not found, "\n".join(found)


def test_the_reconstruction_is_blind_to_the_device():
    used = {name for path in (SRC / "recon").rglob("*.[ch]") for name in included_by(path)}
    allowed = {f"backend/{name}.h" for name in ("backend", "buffers", "convolution", "trajectory", "sums")}
    assert {name for name in used if name.startswith("backend/")} == allowed


def symbols(library, *flags):
    """Returns the letter that nm gives each symbol."""
    listing = subprocess.check_output(["nm", *flags, Path(VOLUTE).parent / library], text=True)
    return {line.split()[-1].split("@")[0]: line.split()[-2] for line in listing.splitlines()}


@pytest.mark.skipif(SANITIZED, reason="sanitizers add symbols of their own")
@pytest.mark.parametrize("library", ["libvolute.so", "libvolute-io.so"])
def test_a_library_exports_its_headers_and_neither_prints_nor_exits(library):
    is_io = "-io" in library
    headers = "".join(p.read_text() for p in (ROOT / "include" / "volute").iterdir() if (p.name == "io.h") == is_io)
    exported = {name for name in symbols(library, "-D", "--defined-only") if is_io or "volute_private_" not in name}
    assert exported == set(re.findall(r"VOLUTE_API[^;(#]*?\b(volute_\w+)\(", headers))
    assert not symbols(library, "-Du").keys() & {"exit", "_exit", "abort", "printf", "puts", "stdout", "stderr"}


@pytest.mark.skipif(SANITIZED, reason="sanitizers add symbols of their own")
def test_the_two_libraries_share_their_state():
    """These files of libvolute may be in both, since they keep nothing that the two would have to agree on."""
    harmless = {"array.c.o", "memory.c.o", "options.c.o", "text.c.o", "library.c.o", "linux.c.o"}
    copied = {name for name, kind in symbols("libvolute-io.so", "--defined-only").items() if kind in "Tt"}
    objects = (Path(VOLUTE).parent / "CMakeFiles" / "volute_objects.dir" / "src").rglob("*.c.o")
    _, *parts = re.split(
        r"^(.*): +file format", subprocess.check_output(["objdump", "-t", *objects], text=True), flags=re.M
    )
    files = {
        Path(path).name
        for path, table in zip(parts[::2], parts[1::2])
        if copied & set(re.findall(r" g +F .* (\w+)$", table, re.M)) and re.search(r" \.t?(bss|data)\t", table)
    }
    assert "options.c.o" in files and files <= harmless
