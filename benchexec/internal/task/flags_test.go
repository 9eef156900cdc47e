package task

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFlagsAreUsedDroppedOrNamed(t *testing.T) {
	folder := t.TempDir()
	for name, text := range map[string]string{
		"outer.rsp": "\uFEFF-fwrapv\r\n@inner.rsp\r\n", "inner.rsp": `"-DA=b c"`, "loop.rsp": "@loop.rsp", "pch.h": "", "root/usr/include/a.h": "",
	} {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct{ words, used, unusable string }{
		{"-Wall -g3 -MD -MF a.d -o a.o -c a.c -fPIC -flto=auto -fsanitize=address -fno-tree-vrp --param a=1 -x c", "", ""},
		{"-fplugin=p.so -Xclang -load -Xclang p.so -fdump-tree-all -ftime-trace -flegacy-pass-manager -fno-openmp", "", ""},
		{"-fpack-struct=2 -fno-strict-overflow -fnew-switch -std=gnu23", "-fpack-struct=2 -fno-strict-overflow -fnew-switch -std=gnu2x", ""},
		{"-Ofast --std c99 -std=c98", "-O3 -ffast-math -std=c99", "-std=c98"},
		{"-Wp,-DA=1,-U,B,-MD,a.d -Xpreprocessor -I -Xpreprocessor inc", "-DA=1 -UB -I/inc", ""},
		{"@outer.rsp -DZ", "-fwrapv -DA=b c -DZ", ""},
		{"--sysroot root -I=/opt -isystem own", "-I/root/opt -isystem/own -isystem/root/usr/include", ""},
		{"-Xclang -include-pch -Xclang pch.h.pch -Xclang -include -Xclang pch.h", "-include/pch.h", ""},
		{"--sysroot=gone -include-pch lone.pch", "", "-include-pch lone.pch --sysroot=/gone"},
		{"-fopenmp -mllvm -x -B tools -specs=a -fnew=path -Wl,--wrap=f -D@a", "", "-fopenmp -mllvm -x -B tools -specs=a -fnew=path -Wl,--wrap=f -D@a"},
	} {
		flags, err := SortFlags(strings.Fields(c.words), folder)
		spell := func(words []string) string { return strings.ReplaceAll(strings.Join(words, " "), folder, "") }
		if err != nil || spell(flags.Used) != c.used || spell(flags.Unusable) != c.unusable {
			t.Errorf("%s: used %q, unusable %q, %v", c.words, flags.Used, flags.Unusable, err)
		}
	}
	for word, cause := range map[string]string{"@loop.rsp": "may name itself", "@gone.rsp": "gone.rsp"} {
		if _, err := SortFlags([]string{word}, folder); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", word, err, cause)
		}
	}
}
