package llvmpass

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"seltzer/fuzz/system/child"
)

//go:embed common pass plain runtime
var sources embed.FS

// part is the pass, a runtime or a plain libc: embedded sources that are compiled as one unit into one file.
type part struct {
	name  string // of the file, with a hash of its sources and flags
	files []sourceFile
	flags []string
	// needsLLVM says that it is built against LLVM's headers.
	needsLLVM bool
	// remedy is the likely cure when it does not build.
	remedy string
}

type sourceFile struct{ path, text string }

var passPart = sync.OnceValue(func() *part {
	p := &part{
		files:     slices.Concat(embedded(sources, "pass"), embedded(sources, "common")),
		flags:     []string{"--driver-mode=g++", "-x", "c++", "-std=c++17", "-O1", "-fPIC", "-shared", "-w"},
		needsLLVM: true,
		remedy:    "it needs the C++ library's headers; on Debian and Ubuntu: apt-get install g++",
	}
	return p.named("pass", ".so")
})

func runtimePart(model DataModel) *part {
	p := &part{
		files: slices.Concat(embedded(sources, "runtime"), embedded(sources, "common"), embedded(model.machine(), "machine")),
		flags: slices.Concat(model.Flags(), []string{
			"-x", "c", "-std=gnu11", "-O2", "-c", "-fno-pic", "-fno-strict-aliasing", "-fno-stack-protector", "-D_GNU_SOURCE",
			"-msse2",
		}),
		remedy: needsLibcHeaders,
	}
	return p.named("runtime-"+string(model), ".o")
}

// plainPart is bitcode, which the pass links into the tracing build.
func plainPart(model DataModel) *part {
	p := &part{
		files:  embedded(sources, "plain"),
		flags:  slices.Concat(model.Flags(), codeFlags, []string{"-x", "c", "-std=gnu11", "-c", "-emit-llvm", "-D_GNU_SOURCE"}),
		remedy: needsLibcHeaders,
	}
	return p.named("plain-"+string(model), ".bc")
}

const needsLibcHeaders = "it needs the C library's headers; on Debian and Ubuntu: apt-get install libc6-dev gcc-multilib"

func (p *part) named(stem, extension string) *part {
	var content strings.Builder
	fmt.Fprintf(&content, "%q", p.flags)
	for _, file := range p.files {
		content.WriteString("\x00" + file.path + "\x00" + file.text)
	}
	p.name = stem + "-" + digest(content.String()) + extension
	return p
}

// embedded returns the files of a folder that go:embed has seen, so reading them cannot fail.
func embedded(files embed.FS, folder string) []sourceFile {
	var found []sourceFile
	paths, _ := fs.Glob(files, folder+"/*")
	for _, name := range paths {
		text, _ := files.ReadFile(name)
		found = append(found, sourceFile{name, string(text)})
	}
	return found
}

// Prepared says whether the pass and the runtime are built. If not, Prepare takes many seconds.
func (t *Toolchain) Prepared(model DataModel) bool {
	return t.has(passPart()) && t.has(runtimePart(model)) && t.has(plainPart(model))
}

// Prepare builds the pass and the data model's runtime, unless they are built already.
func (t *Toolchain) Prepare(ctx context.Context, model DataModel) error {
	_, err := t.parts(ctx, model)
	return err
}

// builtParts has the path of each part that a build needs.
type builtParts struct{ pass, runtime, plain string }

func (t *Toolchain) parts(ctx context.Context, model DataModel) (built builtParts, err error) {
	if err := model.validate(); err != nil {
		return built, err
	}
	if built.runtime, err = t.obtain(ctx, runtimePart(model)); err != nil {
		return built, err
	}
	if built.plain, err = t.obtain(ctx, plainPart(model)); err != nil {
		return built, err
	}
	built.pass, err = t.obtain(ctx, passPart())
	return built, err
}

func (t *Toolchain) has(p *part) bool { return t.find(p) != "" }

func (t *Toolchain) find(p *part) string {
	if folder := t.cache.prebuiltFolder(t.major); folder != "" && exists(filepath.Join(folder, p.name)) {
		return filepath.Join(folder, p.name)
	}
	return t.cache.find(t.cacheName(p))
}

func (t *Toolchain) cacheName(p *part) string { return filepath.Join("clang-"+t.Version, p.name) }

func (t *Toolchain) obtain(ctx context.Context, p *part) (string, error) {
	if found := t.find(p); found != "" {
		return found, nil
	}
	return t.cache.fill(ctx, t.cacheName(p), func(folder string) (string, error) { return t.buildPart(ctx, p, folder) })
}

func (t *Toolchain) buildPart(ctx context.Context, p *part, folder string) (string, error) {
	var flags []string
	unit, err := p.unpack(folder)
	if err == nil && p.needsLLVM {
		flags, err = t.passFlags(ctx)
	}
	if err != nil {
		return "", err
	}
	product := filepath.Join(folder, p.name)
	args := slices.Concat(flags, p.flags, []string{
		"-I" + folder, "-I" + filepath.Join(folder, "machine"), "-ffile-prefix-map=" + folder + "=.", unit, "-o", product,
	})
	if err := (child.Command{Path: t.Clang, Args: args, Scratch: folder}).Run(ctx); err != nil {
		return "", fmt.Errorf("cannot build %s (%s): %w", p.name, p.remedy, err)
	}
	return product, nil
}

// unpack writes the sources, and one more that includes them all: LLVM's headers take seconds to
// parse, and the runtime's hooks are to be inlined into each other.
func (p *part) unpack(folder string) (string, error) {
	var unit strings.Builder
	for _, file := range p.files {
		copied := filepath.Join(folder, file.path)
		if err := os.MkdirAll(filepath.Dir(copied), 0o755); err != nil {
			return "", err
		}
		if err := os.WriteFile(copied, []byte(file.text), 0o600); err != nil {
			return "", err
		}
		if extension := path.Ext(file.path); extension == ".c" || extension == ".cpp" {
			fmt.Fprintf(&unit, "#include %q\n", file.path)
		}
	}
	name := filepath.Join(folder, "unit")
	return name, os.WriteFile(name, []byte(unit.String()), 0o600)
}
