/* Stand-ins for the functions of libc whose effect another call takes back: mappings, keys, locales and conversions. */
#include "runtime.h"

#include <iconv.h>
#include <locale.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { MOST_UNDOINGS = 64 };

typedef void (*undoer)(uintptr_t what, uintptr_t detail);

static struct undoing {
    undoer undo; /* NULL once the program has done it itself */
    uintptr_t what, detail;
} undoings[MOST_UNDOINGS];
static uint32_t undoing_count;

static void undo_calls(void) {
    while (undoing_count > 0) {
        const struct undoing *last = &undoings[--undoing_count];
        if (last->undo) last->undo(last->what, last->detail);
    }
}

/* Comes before the call, since what has been done can no longer be left to a fork. */
static void prepare_to_undo(void) {
    charge(STEPS_PER_LIBC_CALL);
    while (undoing_count > 0 && !undoings[undoing_count - 1].undo) undoing_count--;
    if (undoing_count == MOST_UNDOINGS) __seltzer_isolate();
}

static void undo_at_reset(undoer undo, uintptr_t what, uintptr_t detail) {
    run.holds_libc_state = true;
    if (!run.left_runtime) undoings[undoing_count++] = (struct undoing){undo, what, detail};
}

/* For a setting, of which only the first value must come back. */
static void restore_at_reset(undoer undo, uintptr_t value) {
    for (const struct undoing *each = undoings; each < undoings + undoing_count; each++)
        if (each->undo == undo) return;
    undo_at_reset(undo, value, 0);
}

/* Lets the program take back a call of this run. For any other it needs a fork. */
static void undo_now(undoer undo, uintptr_t what, uintptr_t detail) {
    for (struct undoing *each = undoings; each < undoings + undoing_count; each++) {
        if (each->undo != undo || each->what != what || each->detail != detail) continue;
        each->undo = NULL;
        return;
    }
    __seltzer_isolate();
}

static void unmap(uintptr_t address, uintptr_t size) { munmap((void *)address, size); }

void *__seltzer_mmap64(void *address, size_t size, int protection, int flags, int descriptor, off64_t offset) {
    prepare_to_undo();
    charge(STEPS_PER_SYSTEM_CALL);
    if (flags & MAP_FIXED) __seltzer_isolate();
    if (descriptor == 0 && !(flags & MAP_ANONYMOUS)) make_input_real();
    run.hides_pointers |= flags & MAP_ANONYMOUS;
    void *mapping = mmap64(address, size, protection, flags, descriptor, offset);
    if (mapping != MAP_FAILED) undo_at_reset(unmap, (uintptr_t)mapping, size);
    return mapping;
}

void *__seltzer_mmap(void *address, size_t size, int protection, int flags, int descriptor, off_t offset) {
    return __seltzer_mmap64(address, size, protection, flags, descriptor, offset);
}

int __seltzer_munmap(void *address, size_t size) {
    undo_now(unmap, (uintptr_t)address, size);
    return munmap(address, size);
}

static void delete_key(uintptr_t key, uintptr_t unused) {
    (void)unused;
    pthread_key_delete(key);
}

int __seltzer_pthread_key_create(pthread_key_t *key, void (*destructor)(void *)) {
    prepare_to_undo();
    const int failure = pthread_key_create(key, destructor);
    if (!failure) undo_at_reset(delete_key, *key, 0);
    return failure;
}

int __seltzer_pthread_key_delete(pthread_key_t key) {
    undo_now(delete_key, key, 0);
    return pthread_key_delete(key);
}

static void set_key(uintptr_t key, uintptr_t value) { pthread_setspecific(key, (void *)value); }

int __seltzer_pthread_setspecific(pthread_key_t key, const void *value) {
    prepare_to_undo();
    undo_at_reset(set_key, key, (uintptr_t)pthread_getspecific(key));
    return pthread_setspecific(key, value);
}

/* libc's makes a system call, and leaves a handler behind if the run ends within it. */
int __seltzer_pthread_once(pthread_once_t *state, void (*function)(void)) {
    enum { DONE = 2 }; /* as libc marks it */
    if (has_threads()) return pthread_once(state, function);
    if (*state == DONE) return 0;
    function();
    *state = DONE;
    return 0;
}

/* libc loads the parts of a locale when it first needs them, which must not be while it allocates for a run. */
static void load_locale(void) { (void)mbtowc(NULL, NULL, 0); }

static void set_locale(uintptr_t name, uintptr_t unused) {
    (void)unused;
    (void)setlocale(LC_ALL, (const char *)name);
    __libc_free((void *)name);
}

char *__seltzer_setlocale(int category, const char *name) {
    if (!name || run.left_runtime) return setlocale(category, name);
    prepare_to_undo();
    undo_at_reset(set_locale, (uintptr_t)strdup(setlocale(LC_ALL, NULL)), 0);
    char *chosen = setlocale(category, name); // NOLINT(clang-analyzer-unix.Malloc): set_locale frees the copy.
    load_locale();
    return chosen;
}

static void free_locale(uintptr_t locale, uintptr_t unused) {
    (void)unused;
    freelocale((locale_t)locale);
}

static locale_t own_locale(locale_t locale) {
    if (locale) undo_at_reset(free_locale, (uintptr_t)locale, 0);
    return locale;
}

locale_t __seltzer_duplocale(locale_t locale) {
    prepare_to_undo();
    return own_locale(duplocale(locale));
}

/* It uses up its base, unless it fails. */
locale_t __seltzer_newlocale(int categories, const char *name, locale_t base) {
    if (base) undo_now(free_locale, (uintptr_t)base, 0);
    prepare_to_undo();
    locale_t made = newlocale(categories, name, base);
    own_locale(made ? made : base);
    return made;
}

void __seltzer_freelocale(locale_t locale) {
    undo_now(free_locale, (uintptr_t)locale, 0);
    freelocale(locale);
}

static void use_locale(uintptr_t locale, uintptr_t unused) {
    (void)unused;
    uselocale((locale_t)locale);
}

locale_t __seltzer_uselocale(locale_t locale) {
    prepare_to_undo();
    restore_at_reset(use_locale, (uintptr_t)uselocale(NULL));
    locale_t earlier = uselocale(locale);
    load_locale();
    return earlier;
}

static void close_conversion(uintptr_t conversion, uintptr_t unused) {
    (void)unused;
    iconv_close((iconv_t)conversion);
}

iconv_t __seltzer_iconv_open(const char *to, const char *from) {
    prepare_to_undo();
    iconv_t conversion = iconv_open(to, from);
    if ((intptr_t)conversion != -1) undo_at_reset(close_conversion, (uintptr_t)conversion, 0);
    return conversion;
}

int __seltzer_iconv_close(iconv_t conversion) {
    undo_now(close_conversion, (uintptr_t)conversion, 0);
    return iconv_close(conversion);
}

static void set_mask(uintptr_t mask, uintptr_t unused) {
    (void)unused;
    umask(mask);
}

mode_t __seltzer_umask(mode_t mask) {
    prepare_to_undo();
    const mode_t earlier = umask(mask);
    restore_at_reset(set_mask, earlier);
    return earlier;
}
