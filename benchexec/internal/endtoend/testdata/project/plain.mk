target: main.o librecords.a libnames.so
	$(CC) main.o -L. -lrecords -lnames -Wl,-rpath,'$$ORIGIN' -o $@
librecords.a: records.o
	ar rcs $@ $^
libnames.so: names.c
	$(CC) -shared -fPIC $^ -o $@
