# shellcheck shell=bash
# Sourced by the other scripts: finds what is missing, and installs it where that is possible.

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
    local folder path=()
    [[ -z ${LIBCLANG_PATH:-} ]] || return 0
    IFS=: read -ra path <<<"${LD_LIBRARY_PATH:-}"
    for folder in "$(llvm-config --libdir)" "${path[@]}" /usr/lib/llvm-*/lib /usr/lib64 /usr/lib; do
        exists "$folder/libclang.so*" "$folder/libclang-[0-9]*.so*" &&
            exists "$folder/clang/*/include/stddef.h" '/usr/lib/clang/*/include/stddef.h' && return 0
    done
    return 1
}

has_mpi() {
    command -v mpirun && echo '#include <mpi.h>' | "${MPICC:-mpicc}" -E -x c -
}

want_build_tools() {
    if ! command -v cargo >/dev/null; then
        echo "Rust is missing. Install it with rustup, or on a cluster try: module load rust" >&2
        exit 1
    fi
    want "gcc libc6-dev" command -v cc
    want "libopenmpi-dev openmpi-bin" has_mpi
    want libclang-dev has_libclang
}

# Installs what was noted. Fails, saying what to load instead, where it cannot.
install_missing() {
    ((${#missing[@]})) || return 0
    local packages=("${missing[@]}") as_root=(env DEBIAN_FRONTEND=noninteractive)
    missing=()
    # A cluster's modules are the way there, and sudo would only alarm its administrators.
    if command -v apt-get >/dev/null && [[ $EUID == 0 || ( -z ${MODULEPATH:-} && -n $(command -v sudo) ) ]]; then
        [[ $EUID == 0 ]] || as_root=(sudo "${as_root[@]}")
        echo "Installing with apt-get: ${packages[*]}" >&2
        "${as_root[@]}" apt-get update -qq >&2 || true
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null && return 0
    fi
    cat >&2 <<MESSAGE
Cannot install these packages here: ${packages[*]}
On a cluster, load a C compiler, an MPI library and LLVM, for example:
    module load gcc openmpi llvm
If libclang is still not found, set LIBCLANG_PATH to its folder.
To do without MPI and libclang:  cargo build --release --no-default-features
MESSAGE
    return 1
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
