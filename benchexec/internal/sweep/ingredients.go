package sweep

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/benchexec/internal/task"
	"seltzer/fuzz/system/child"
	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// Digest returns the start of a file's SHA-256, long enough to tell its versions apart.
func Digest(path string) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", cmp.Or(err, fmt.Errorf("%s: not a regular file", path))
	}
	hash, err := witnesses.HashFile(path)
	return fmt.Sprintf("%.12s", hash), err
}

// digests reads each file once, however many tasks share it. One that cannot be read has an empty digest.
type digests map[string]string

func (d digests) of(path string) string {
	if _, known := d[path]; !known {
		d[path], _ = Digest(path)
	}
	return d[path]
}

// ingredients has the digest of each file that a task was built from. It is made once, for a run, so that
// planning needs no compiler.
type ingredients struct {
	// Own also has the places where a header would be found if one appeared. Paths are relative to the
	// task, so that a checkout can move, but for those that flags name.
	Own map[string]string `json:"own"`
	// System has the compiler, and the headers and libraries of Host. Another machine cannot judge them:
	// a login node would take the result of every compute node for outdated.
	System map[string]string `json:"system"`
	Host   string            `json:"host"`
}

func (in ingredients) changed(taskPath string, present digests) bool {
	differs := func(files map[string]string) bool {
		for path, digest := range files {
			if !filepath.IsAbs(path) {
				path = filepath.Join(filepath.Dir(taskPath), path)
			}
			if present.of(path) != digest {
				return true
			}
		}
		return false
	}
	host, _ := os.Hostname()
	return differs(in.Own) || in.Host == host && differs(in.System)
}

// ingredientsOf must be called before the run, so that an edit during the run counts as a change.
func (r Runner) ingredientsOf(ctx context.Context, path string) (ingredients, error) {
	in, present := ingredients{Own: map[string]string{}, System: map[string]string{}}, digests{}
	in.Host, _ = os.Hostname()
	addOwn := func(files ...string) {
		for _, file := range files {
			name, err := filepath.Rel(filepath.Dir(path), file)
			if err != nil || isBelow(file, r.Includes) || slices.Contains(r.Readable, file) {
				name = file
			}
			in.Own[name] = present.of(file)
		}
	}
	addOwn(path)
	loaded, err := task.Load(path)
	if err != nil {
		return in, nil // The run reports it.
	}
	folders := slices.Clone(r.Includes)
	for _, file := range loaded.Files {
		folders = append(folders, filepath.Dir(file))
	}
	named := namedFiles(loaded.Files, folders)
	addOwn(slices.Concat(named, loaded.PropertyFiles, r.Readable)...)

	if slices.ContainsFunc(named, isPipe) {
		loaded.Files = nil // What the compiler read from it here would be lost to the run.
	}
	used, err := r.askCompiler(ctx, loaded)
	for _, file := range used {
		if file = disk.RealPath(file); isBelow(file, folders) {
			addOwn(file)
		} else {
			in.System[file] = present.of(file)
		}
	}
	return in, err
}

func isBelow(path string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(path, folder+"/") })
}

func isPipe(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&os.ModeNamedPipe != 0
}

// headerName matches #include, #include_next and __has_include, and does no harm if it matches more.
var headerName = regexp.MustCompile(`include(?:_next)?[ \t(]*["<]([^">\n]+)[">]`)

// namedFiles returns the sources, and each place in the folders where a header that they name could be, at
// any depth and under any condition. The compiler would list neither a header that is missing, nor one
// that may come to hide another.
func namedFiles(sources, folders []string) []string {
	files, seen := slices.Clone(sources), map[string]bool{}
	for i := 0; i < len(files); i++ {
		text, _ := textfile.Read(files[i], source.MaxSize) // What cannot be read names nothing.
		for _, match := range headerName.FindAllStringSubmatch(text, -1) {
			for _, folder := range append([]string{filepath.Dir(files[i])}, folders...) {
				file := match[1]
				if !filepath.IsAbs(file) {
					file = filepath.Join(folder, file)
				}
				if !seen[file] {
					seen[file], files = true, append(files, file)
				}
			}
		}
	}
	return files
}

// askCompiler returns the compiler itself, and the libraries and headers that it takes. Those include the
// system's, and any that a macro names. Of a faulty program it has the headers up to the fault.
func (r Runner) askCompiler(ctx context.Context, loaded *task.Task) ([]string, error) {
	toolchain, err := llvmpass.FindToolchain(ctx, r.Clang)
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "seltzer-headers-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	ctx, cancel := context.WithTimeout(ctx, grace)
	defer cancel()

	model := loaded.DataModel
	if len(r.DataModels) == 1 { // as under --data-model
		model = r.DataModels[0]
	}
	used := []string{toolchain.Clang}
	for _, name := range r.Libraries {
		for _, extension := range []string{".so", ".a"} {
			path, _ := child.Command{Path: toolchain.Clang, Args: append(model.Flags(), "-print-file-name=lib"+name+extension)}.Output(ctx)
			if filepath.IsAbs(path) {
				used = append(used, strings.TrimSpace(path))
			}
		}
	}
	list := filepath.Join(scratch, "headers")
	preprocessor := source.Preprocessor{Compiler: toolchain.Clang, Flags: model.Flags(), Includes: r.Includes, Defines: r.Defines, Scratch: scratch}
	for _, file := range loaded.Files {
		if text, _ := textfile.Read(file, source.MaxSize); strings.Contains(text, "include") {
			// The run reports any fault.
			_ = preprocessor.Compile(ctx, file, "-Xclang", "-sys-header-deps", "-Xclang", "-header-include-file", "-Xclang", list, "-E", "-o", os.DevNull)
		}
	}
	headers, _ := os.ReadFile(list) // There is none if nothing is included.
	for line := range strings.Lines(string(headers)) {
		used = append(used, unescape.Replace(line))
	}
	return used, nil
}

var unescape = strings.NewReplacer(`\\`, `\`, `\"`, `"`, "\n", "")
