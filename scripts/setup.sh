# shellcheck shell=bash
# Set-up that the other scripts share. Each function does nothing when its tools are present.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
tools=$root/.tools

say() { echo "seltzer: $*" >&2; }

have() { command -v "$1" >/dev/null; }

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_packages NAME... installs those of the Debian or Ubuntu packages that are missing.
install_packages() {
    (($#)) || return 0
    if ! have apt-get; then
        say "there is no apt-get here; going on as if you had the equivalents of: $*"
        return
    fi
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)) && ! have sudo; then
        say "packages are missing, and there is no sudo; as root, run: apt-get install ${missing[*]}"
        return 1
    fi
    say "installing with apt-get: ${missing[*]}"
    as_root apt-get -qq update >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "${missing[@]}" >/dev/null
}

# clangs_with_headers prints the major version of each clang that can build the pass.
clangs_with_headers() {
    local major
    for major in {14..19}; do
        if have "clang-$major" && have "llvm-config-$major" &&
            [[ -e $("llvm-config-$major" --includedir)/llvm/Passes/PassPlugin.h ]]; then
            echo "$major"
        fi
    done
}

# need_sanitizers installs the runtimes that confirm bugs, for each such clang. gcc-multilib has gcc's.
need_sanitizers() {
    local major
    for major in $(clangs_with_headers); do
        install_packages "libclang-rt-$major-dev" || say "going on without the sanitizers of clang-$major"
    done
}

# is_at_least VERSION MINIMUM
is_at_least() { printf '%s\n' "$2" "$1" | sort --check=quiet --version-sort; }

# need_go has a Go that is older than go.mod asks for fetch a newer one, as Go can from 1.21 on.
need_go() {
    local wanted present fetched=go1.27.3
    # With the same flags, the binary, the tests, the linters and the archive share what Go has compiled.
    export CGO_ENABLED=0
    [[ ${GOFLAGS:-} == *-trimpath* ]] || export GOFLAGS="${GOFLAGS:-} -trimpath"
    wanted=go$(awk '$1 == "go" { print $2 }' "$root/go.mod")
    have go || install_packages golang-go ca-certificates
    present=$(cd / && go env GOVERSION)
    if is_at_least "$present" "$wanted"; then return; fi
    if ! is_at_least "$present" go1.21; then
        say "${present:-your Go} is too old to fetch a newer one; put Go 1.21 or later on PATH" \
            "(on Debian 12: golang-go from bookworm-backports)"
        return 1
    fi
    say "$present is older than $wanted; Go will fetch and use $fetched"
    export GOTOOLCHAIN=$fetched
}

# need_run installs what `seltzer run` uses, and builds bin/seltzer.
need_run() {
    local packages=(g++ gcc-multilib)
    [[ $(clangs_with_headers) ]] || packages+=(clang llvm-dev)
    have z3 || packages+=(z3)
    install_packages "${packages[@]}"
    need_sanitizers
    # Some kernels run no i386 code.
    have qemu-i386 || /lib/ld-linux.so.2 --version &>/dev/null || install_packages qemu-user
    need_go
    (cd "$root" && go build -o bin/seltzer .)
}

# need_python puts the pinned Python tools on PATH, from a virtual environment.
need_python() {
    local venv=$tools/venv pins=$root/scripts/requirements.txt
    if ! cmp -s "$pins" "$venv/requirements.txt"; then
        python3 -c 'import ensurepip' 2>/dev/null || install_packages python3 python3-venv
        say "installing the packages of scripts/requirements.txt into $venv"
        python3 -m venv --clear "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile --requirement "$pins"
        cp "$pins" "$venv/requirements.txt"
    fi
    export PATH=$venv/bin:$PATH
}

# need_tests installs the real tools that the tests run against, and fills the cache for each clang.
need_tests() {
    local packages=(
        clang llvm-dev clang-14 llvm-14-dev clang-19 llvm-19-dev g++ gcc-multilib qemu-user z3
        libclang-rt-14-dev libclang-rt-19-dev gdb
        lcov clang-tidy slurm-wlm munge iproute2 bubblewrap patchelf cmake make meson ninja-build autoconf automake libtool
    )
    have chromium || packages+=(chromium)
    install_packages "${packages[@]}"
    need_python
    need_run
    local clang report builders=()
    for clang in clang-14 clang-19; do
        { report=$("$root/bin/seltzer" doctor --clang "$clang" 2>&1) || { echo "$report" >&2 && false; }; } &
        builders+=($!)
    done
    wait "${builders[0]}"
    wait "${builders[1]}"
}
