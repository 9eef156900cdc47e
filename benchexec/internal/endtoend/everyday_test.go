package endtoend

import (
	"flag"
	"path/filepath"
	"testing"

	"seltzer/llvmpass"
)

var allEveryday = flag.Bool("everyday", false, "have TestEverydayC run every case in both data models and with both clangs")

// TestEverydayC has ordinary C at which test generators are known to go blind. Without its flag the
// cases take turns at the data models and the clangs.
func TestEverydayC(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob(testdata("everyday/*.c"))
	if len(files) == 0 {
		t.Fatal("found no cases")
	}
	setups := []struct {
		clang string
		model llvmpass.DataModel
	}{{"clang-14", llvmpass.LP64}, {"clang-19", llvmpass.ILP32}, {"clang-19", llvmpass.LP64}, {"clang-14", llvmpass.ILP32}}
	for i, file := range files {
		for j, setup := range setups {
			name := filepath.Base(file)
			if !*allEveryday && j != i%len(setups) {
				continue
			}
			t.Run(name+" "+setup.clang+" "+string(setup.model), func(t *testing.T) {
				source := program(file, setup.model)
				source.Libraries = []string{"m"}
				newWorkspace(t).hit(source, clang, "-lm", "--clang", setup.clang)
			})
		}
	}
}
