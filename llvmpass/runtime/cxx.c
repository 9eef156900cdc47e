/* Lets runs use the C++ library without a fork. Its variables are restored as the program's are, and all that it
 * allocates with new comes from the arena. */
#include "runtime.h"

#include <link.h>
#include <stdlib.h>

/* The loader fills these entries as functions are first called, which need not be done again in each run. */
static uintptr_t end_of_jump_table(const ElfW(Dyn) * entry) {
    enum { RESERVED_ENTRIES = 3, RELOCATION_BYTES = sizeof(void *) == 8 ? sizeof(ElfW(Rela)) : sizeof(ElfW(Rel)) };
    uintptr_t start = 0;
    size_t entries = RESERVED_ENTRIES;
    for (; entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_PLTGOT) start = entry->d_un.d_ptr;
        if (entry->d_tag == DT_PLTRELSZ) entries += entry->d_un.d_val / RELOCATION_BYTES;
    }
    return start + entries * sizeof(void *);
}

static int keep_if_cxx(struct dl_phdr_info *library, size_t size, void *unused) {
    (void)size, (void)unused;
    if (!strstr(library->dlpi_name, "/libstdc++.") && !strstr(library->dlpi_name, "/libc++")) return 0;
    uintptr_t start = 0;
    uintptr_t end = 0;
    for (const ElfW(Phdr) *part = library->dlpi_phdr; part < library->dlpi_phdr + library->dlpi_phnum; part++) {
        const uintptr_t address = library->dlpi_addr + part->p_vaddr;
        uintptr_t first = 0; /* that may be written */
        if (part->p_type == PT_LOAD && part->p_flags & PF_W) {
            first = address;
            end = address + part->p_memsz;
        } else if (part->p_type == PT_GNU_RELRO) {
            first = address + part->p_memsz;
        } else if (part->p_type == PT_DYNAMIC) {
            first = end_of_jump_table((const ElfW(Dyn) *)address);
        } else if (part->p_type == PT_TLS && library->dlpi_tls_data) {
            keep_variable(library->dlpi_tls_data, part->p_memsz); /* the exceptions that are in flight */
        }
        if (first > start) start = first;
    }
    if (start < end) keep_variable((void *)start, end - start);
    return 0;
}

void throw_bad_alloc(void) __asm__("_ZSt17__throw_bad_allocv") __attribute__((weak));

static void keep_cxx_library(void) {
    if (throw_bad_alloc) dl_iterate_phdr(keep_if_cxx, NULL);
}

#if __SIZEOF_POINTER__ == 8
#define MANGLED_SIZE "m"
#else
#define MANGLED_SIZE "j"
#endif

/* The library's other forms of the two operators call these, but for the aligned ones, which call libc. */
INTERPOSED void *operator_new(size_t size) __asm__("_Znw" MANGLED_SIZE);
INTERPOSED void operator_delete(void *pointer) __asm__("_ZdlPv");

void *operator_new(size_t size) {
    void *pointer = running ? __seltzer_malloc(size) : __libc_malloc(size);
    if (unlikely(!pointer) && throw_bad_alloc) throw_bad_alloc();
    return pointer;
}

void operator_delete(void *pointer) {
    if (likely(running && in_arena(pointer)))
        __seltzer_free(pointer);
    else
        free(pointer);
}
