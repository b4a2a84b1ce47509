# shellcheck shell=bash
# Sourced by the other scripts: what volute needs from Debian or Ubuntu, and how to get what is missing.

# shellcheck disable=SC2034
build_packages=(gcc libc6-dev binutils cmake make pkg-config libfftw3-dev libpng-dev libmatio-dev libzip-dev
    libhdf5-dev libexpat1-dev libnifti2-dev liblapacke-dev libopenblas0-pthread libmicrohttpd-dev libcjson-dev
    libgif-dev ocl-icd-opencl-dev libclfft-dev)
# shellcheck disable=SC2034
test_packages=(libcriterion-dev pocl-opencl-icd oclgrind python3-venv python3-pytest python3-numpy
    python3-scipy python3-pil python3-h5py python3-nibabel python3-matplotlib bart chromium
    python3-pydicom dicom3tools dcm2niix)
# shellcheck disable=SC2034
lint_packages=(clang clang-format clang-tidy libomp-dev shellcheck git)

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

install_missing() {
    local missing=() package as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian or Ubuntu. Install your system's equivalents of: $*" >&2
        return
    fi
    for package in "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    if ((EUID != 0)); then
        command -v sudo >/dev/null || { echo "That needs root or sudo." >&2 && return 1; }
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=120 \
        "${missing[@]}" >/dev/null
}

# unpack FOLDER PACKAGE...: a package's files without installing it, so that it registers and replaces nothing.
unpack() {
    local folder=$1 package as_root=()
    shift
    [[ -e $folder/unpacked ]] && return
    ((EUID == 0)) || as_root=(sudo)
    mkdir -p "$folder"
    (cd "$folder" && { apt-get download -qq "$@" || { "${as_root[@]}" apt-get update -qq && apt-get download -qq "$@"; }; }) 2>/dev/null
    for package in "$folder"/*.deb; do
        dpkg-deb --extract "$package" "$folder" && rm "$package"
    done
    touch "$folder/unpacked"
}

# install_python_tools REQUIREMENTS [FOLDER]: a Python environment that sees Debian's packages, plus those listed.
install_python_tools() {
    local tools=${2:-$root/build-tools} stamp
    [[ -x $tools/bin/pip ]] || /usr/bin/python3 -m venv --system-site-packages "$tools"
    stamp=$tools/installed-$(cksum <"$1" | cut -d' ' -f1)
    [[ -e $stamp ]] || { "$tools/bin/pip" install -q -r "$1" && touch "$stamp"; }
}

# build FOLDER [CMAKE OPTION]...
build() {
    local folder=$1
    shift
    cmake -S "$root" -B "$folder" --log-level=WARNING "$@" >/dev/null
    cmake --build "$folder" --parallel "$(nproc)" >/dev/null
}

# Builds build/volute. A new build folder leaves out the tests, and so needs none of their tools.
build_program() {
    echo "Building $root/build/volute" >&2
    if [[ -e $root/build/CMakeCache.txt ]]; then
        build "$root/build"
    else
        build "$root/build" -DBUILD_TESTING=OFF
    fi
}
