bin_PROGRAMS = target
noinst_LIBRARIES = librecords.a
lib_LTLIBRARIES = libnames.la
target_SOURCES = main.c
target_LDADD = librecords.a libnames.la
librecords_a_SOURCES = records.c
libnames_la_SOURCES = names.c
