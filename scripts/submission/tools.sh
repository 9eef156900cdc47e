# shellcheck shell=bash
# Copies clang and Z3 into the archive, with the libraries that they load and the licences of all these.

# Every system that has gcc has these, and they must be its own.
system_libraries='/(ld-linux[^/]*|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.so[^/]*)$'

# add_package_notice TOP FILE copies the copyright file of FILE's package, and the licences that it refers to.
add_package_notice() {
    local file package licence
    file=$(realpath "$2")
    # dpkg knows some files by the paths that they had before /lib moved into /usr.
    package=$(dpkg-query --search "$file" 2>/dev/null || dpkg-query --search "${file#/usr}") ||
        { say "$file is in no package, so its licence is unknown" && return 1; }
    package=${package%%[:,]*}
    install -D -m 644 -t "$1/notices/$package" "/usr/share/doc/$package/copyright"
    for licence in /usr/share/common-licenses/*; do
        if grep -qF "$licence" "/usr/share/doc/$package/copyright"; then
            install -D -m 644 -t "$1/notices/common-licenses" "$licence"
        fi
    done
}

# add_program TOP FILE NAME
add_program() {
    local tools=$1/lib/seltzer/tools library
    install -D "$2" "$tools/bin/$3"
    add_package_notice "$1" "$2"
    for library in $(ldd "$2" | awk '$3 ~ /^\// { print $3 }' | grep -vE "$system_libraries"); do
        install -D -m 644 -t "$tools/lib" "$library"
        add_package_notice "$1" "$library"
    done
    # Unlike a RUNPATH, an RPATH also serves the libraries' own needs.
    patchelf --force-rpath --set-rpath "\$ORIGIN/../lib" "$tools/bin/$3"
}

# add_tools TOP MAJOR
add_tools() {
    local resources copy file
    add_program "$1" "/usr/bin/clang-$2" clang
    add_program "$1" /usr/bin/z3 z3
    resources=$("/usr/bin/clang-$2" -print-resource-dir)
    copy=$("$1/lib/seltzer/tools/bin/clang" -print-resource-dir)
    mkdir -p "$copy"
    cp -rL "$resources/include" "$resources/share" "$copy/"
    add_package_notice "$1" "$resources/include/stddef.h"
    for file in "$resources"/lib/linux/libclang_rt.{asan,asan_static,ubsan_standalone}-{i386,x86_64}.a*; do
        if [[ -e $file ]]; then install -D -m 644 -t "$copy/lib/linux" "$file"; fi
    done
    add_package_notice "$1" "$resources/lib/linux/libclang_rt.asan-x86_64.a"
}
