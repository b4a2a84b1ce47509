"""Compiles every kernel for NVIDIA's sm_86 and AMD's gfx1030, with no GPU, and holds it to 96 registers and no spill.

The compiler is Clang 19 with libclc and ptxas, or with ROCm's device libraries. A vendor's own may count differently.

usage: bench/run registers
"""

import re
import subprocess
import sys
from pathlib import Path

from common import ROOT, scratch_folder

MOST_REGISTERS = 96
TOOLS = ROOT / "build-tools"
CLANG = ["clang-19", "-O3", "-cl-std=CL1.2", "-DGROUP=256", "-DTILE=16", "-S", "kernels.cl", "-o", "kernels.s"]
Usage = dict[str, tuple[int, int]]  # for each kernel, its registers and the bytes that it keeps in memory


def output_of(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stderr


def on_nvidia() -> Usage:
    library = next((TOOLS / "libclc").rglob("nvptx64--nvidiacl.bc"))
    linked = "-Xclang", "-mlink-builtin-bitcode", "-Xclang", library
    output_of(*CLANG, "-target", "nvptx64-unknown-nvidiacl", "-march=sm_86", "-nocudalib", *linked)
    log = output_of(next((TOOLS / "lib").rglob("ptxas")), "-v", "-arch=sm_86", "kernels.s", "-o", "kernels.cubin")
    found = re.findall(r"entry function '(\w+)'.*?(\d+) bytes stack frame.*?Used (\d+) registers", log, re.DOTALL)
    return {name: (int(registers), int(stack)) for name, stack, registers in found}


def on_amd() -> Usage:
    libraries = next(Path("/usr/lib").glob("*/amdgcn/bitcode"))
    target = "-target", "amdgcn-amd-amdhsa", "-mcpu=gfx1030", "-mcode-object-version=4"
    output_of(*CLANG, *target, f"--rocm-device-lib-path={libraries}")
    pattern = r"\.private_segment_fixed_size: *(\d+).*?\.symbol: *(\w+)\.kd.*?\.vgpr_count: *(\d+)"
    found = re.findall(pattern, Path("kernels.s").read_text(), re.DOTALL)
    return {name: (int(registers), int(scratch)) for scratch, name, registers in found}


def main() -> None:
    files = re.findall(r"kernels/\w+\.cl", (ROOT / "cmake" / "Library.cmake").read_text())
    source = "".join((ROOT / name).read_text() for name in files)
    Path("kernels.cl").write_text(source)
    usages = on_nvidia(), on_amd()
    print("| kernel | sm_86 | gfx1030 |\n| --- | --- | --- |")
    missed = []
    for name in re.findall(r"^(?:LINEAR|TILED) void (\w+)", source, re.MULTILINE):
        own = [usage[name] for usage in usages]
        cells = [f"{registers}" + (f", and {spilled} bytes spilled" if spilled else "") for registers, spilled in own]
        print(f"| {name} | {' | '.join(cells)} |")
        if any(registers > MOST_REGISTERS or spilled for registers, spilled in own):
            missed.append(name)
    if missed:
        sys.exit(f"MISSED: {', '.join(missed)}")


if __name__ == "__main__":
    with scratch_folder():
        main()
