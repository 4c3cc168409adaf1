# shellcheck shell=bash
# Sourced by the other scripts: finds what is missing, and installs it where that is possible.
# A Mac has bash 3.2 and no GNU tools, so what scripts/run and scripts/test use of this keeps to that.

missing=()

# want PACKAGES TEST...: notes the Debian packages if the test fails.
want() {
    local packages
    read -ra packages <<<"$1"
    "${@:2}" >/dev/null 2>&1 || missing+=("${packages[@]}")
}

exists() { # exists GLOB...: does any of them match?
    local pattern
    for pattern; do compgen -G "$pattern" && return 0; done
    return 1
}

# LLVM is often there without it, and libclang-cpp is another library.
has_libclang() {
    local folder path apple
    [[ -z ${LIBCLANG_PATH:-} ]] || return 0
    IFS=: read -ra path <<<"${LD_LIBRARY_PATH:-/usr/lib}"
    apple=$(xcode-select --print-path)
    for folder in "$(llvm-config --libdir)" "${path[@]}" /usr/lib/llvm-*/lib /usr/lib64 /usr/lib \
        "$apple/usr/lib" "$apple"/Toolchains/*/usr/lib; do
        exists "$folder/libclang.so*" "$folder/libclang-[0-9]*.so*" "$folder/libclang.dylib" &&
            exists "$folder/clang/*/include/stddef.h" '/usr/lib/clang/*/include/stddef.h' && return 0
    done
    return 1
}

has_mpi() {
    command -v mpirun && echo '#include <mpi.h>' | "${MPICC:-mpicc}" -E -x c -
}

want_compilers() {
    if ! command -v cargo >/dev/null; then
        echo "Rust is missing. Install it with rustup, or on a cluster try: module load rust" >&2
        exit 1
    fi
    want "gcc libc6-dev" command -v cc
}

want_mpi() {
    want "libopenmpi-dev openmpi-bin" has_mpi
    want libclang-dev has_libclang
}

want_build_tools() {
    want_compilers
    want_mpi
}

# Installs what was noted, and fails where it cannot.
try_to_install() {
    ((${#missing[@]})) || return 0
    local packages=("${missing[@]}") as_root=(env DEBIAN_FRONTEND=noninteractive)
    missing=()
    command -v apt-get >/dev/null || return 1
    if [[ $EUID != 0 ]]; then
        # A cluster's modules are the way there, and sudo would only alarm its administrators.
        [[ -z ${MODULEPATH:-} && -n $(command -v sudo) ]] || return 1
        sudo -p "Password to install ${packages[*]}, or Ctrl-D to do without: " true || return 1
        as_root=(sudo "${as_root[@]}")
    fi
    echo "Installing with apt-get: ${packages[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
}

# The same, but it names what it cannot install.
install_missing() {
    local wanted=${missing[*]:-}
    try_to_install && return 0
    echo "Cannot install these Debian packages here: $wanted. On a cluster, try: module load gcc openmpi llvm" >&2
    return 1
}

# Runs a cargo command that builds, with MPI if that can be had, and otherwise without. It sets $cargo_features to what served.
# shellcheck disable=SC2034 # the callers read it
build_with_mpi_if_possible() {
    want_compilers
    install_missing
    want_mpi
    cargo_features=--features=mpi
    if try_to_install; then
        "$@" && return 0
        echo "The build with MPI has failed, so one without MPI is tried." >&2
    fi
    cargo_features=--no-default-features
    "$@" "$cargo_features"
}

say_how_to_get_mpi() {
    cat >&2 <<'MESSAGE'
This build has no MPI, so it uses the cores of this machine alone. For MPI, get an MPI library and libclang, and run this again:
`module load gcc openmpi llvm` on a cluster, `brew install open-mpi` on a Mac, or `apt install libopenmpi-dev libclang-dev`.
MESSAGE
}

# nproc knows which cores this process may use, but would obey OMP_NUM_THREADS.
count_cores() {
    env -u OMP_NUM_THREADS nproc 2>/dev/null || getconf _NPROCESSORS_ONLN
}

want_slurm() {
    want bsdutils command -v script
    if [[ $EUID == 0 ]]; then
        want "slurmctld slurmd slurm-client munge libpmix-dev" command -v slurmctld
        want iproute2 command -v ip
        want procps command -v pgrep
    fi
}

want_python() {
    want "python3 python3-venv" python3 -c 'import ensurepip, venv'
}

# python_tools PACKAGE...: sets $tools to the programs of a virtual environment that has these.
python_tools() {
    want_python
    install_missing
    tools=$(realpath -m "${CARGO_TARGET_DIR:-target}")/tools/bin
    [[ -x $tools/pip ]] || python3 -m venv "${tools%/bin}"
    "$tools/pip" install --quiet --no-compile "$@"
}
