package driver

import (
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"seltzer/fuzz/system/disk"
	"seltzer/fuzz/system/textfile"
	"seltzer/llvmpass/source"
	"seltzer/witnesses"
)

// FileName is the name of a driver in an output folder.
const FileName = "seltzer-driver.c"

// DraftName is that of a driver that the user has to complete, where FileName belongs to a suite.
const DraftName = "seltzer-driver-draft.c"

const includeFolder = "seltzer-include"

//go:embed templates/klee.h
var kleeHeader string

var (
	includeLine    = regexp.MustCompile(`(?m)^#include (?:"(.*\.[cCiI])"|<(/.*\.[cCiI])>)$`)
	unfinishedLine = regexp.MustCompile(`(?m)^#error "(Seltzer cannot make .*)"$`)
)

func isDriver(text string) bool { return strings.HasPrefix(text, source.DriverSignature) }

// signed puts a checksum into the first line, by which a later run knows whether the user has edited the file.
func signed(body string) string {
	sum := sha256.Sum256([]byte(body))
	return fmt.Sprintf("%s%x. You may edit it, and then name it among the program's files. */\n%s", source.DriverSignature, sum[:6], body)
}

func isUnedited(text string) bool {
	_, body, _ := strings.Cut(text, "\n")
	return text == signed(body)
}

// CheckReplaceable fails if a driver at a path would replace what the user has written.
func CheckReplaceable(path string) error {
	if _, err := os.Lstat(path); err == nil {
		if earlier, _ := textfile.Read(path, source.MaxSize); !isUnedited(earlier) {
			return fmt.Errorf("%s: this has been edited, and Seltzer will not replace it; to use it, name it among the program's files, or else %w",
				path, witnesses.ErrOccupied)
		}
	}
	return nil
}

// Save writes the driver, and makes that file its Path.
func (d *Driver) Save(path string) error {
	if err := CheckReplaceable(path); err != nil {
		return err
	}
	if err := disk.Write(path, []byte(d.Text)); err != nil {
		return err
	}
	d.Path = path
	_, err := d.SaveHeader(path)
	return err
}

// For returns the driver as it is kept in a folder of the user's. It then includes the source by a relative path.
func (d *Driver) For(folder string) *Driver {
	return &Driver{Text: signed(d.TextFor(folder)), Calls: d.Calls}
}

// NeedsHeader reports whether the program may include KLEE's header.
func (d *Driver) NeedsHeader() bool { return strings.Contains(d.Text, "void klee_make_symbolic(") }

func includeFolderOf(file string) string { return filepath.Join(filepath.Dir(file), includeFolder) }

// SaveHeader writes KLEE's header beside a file, if it is needed and not there, and returns the folder to search for it.
func (d *Driver) SaveHeader(beside string) (string, error) {
	if !d.NeedsHeader() {
		return "", nil
	}
	path := filepath.Join(includeFolderOf(beside), "klee", "klee.h")
	present, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || isOlderHeader(string(present)) {
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			err = disk.Write(path, []byte(kleeHeader))
		}
	}
	return includeFolderOf(beside), err
}

// isOlderHeader reports whether a text only lacks some of the header's lines, and so holds nothing of the user's.
func isOlderHeader(text string) bool {
	lines := strings.Split(kleeHeader, "\n")
	return text != "" && text != kleeHeader && !slices.ContainsFunc(strings.Split(text, "\n"), func(line string) bool { return !slices.Contains(lines, line) })
}

// includeName spells a file for #include, which has no escapes.
func includeName(file, text string) (string, error) {
	path, err := filepath.Abs(file)
	if err != nil {
		return "", err
	}
	if raw, err := os.ReadFile(file); err == nil && len(text) > 0 && strings.Contains(string(raw), "\x00") {
		return "", refusal("%s: the driver has to #include this file, and compilers do not read UTF-16 (save it as UTF-8)", file)
	}
	switch {
	case strings.ContainsAny(path, "\r\n") || strings.Contains(path, "??"):
	case !strings.Contains(path, `"`):
		return `"` + path + `"`, nil
	case !strings.Contains(path, ">"):
		return "<" + path + ">", nil
	}
	return "", refusal(`%q: the driver has to #include this file, and C cannot spell a path with a line break, with ?? or with both " and > (rename it)`, path)
}

// Included is the path of the source file that the driver includes, or empty.
func (d *Driver) Included() string {
	match := includeLine.FindStringSubmatch(d.Text)
	if match == nil {
		return ""
	}
	if path := match[1] + match[2]; filepath.IsAbs(path) {
		return path
	}
	folder, _ := filepath.EvalSymlinks(filepath.Dir(d.Path)) // The compiler leaves .. to the kernel.
	return filepath.Join(folder, match[1])
}

func (d *Driver) includes(file string) bool {
	included, err := os.Stat(d.Included())
	given, otherErr := os.Stat(file)
	return err == nil && otherErr == nil && os.SameFile(included, given)
}

// TextFor returns the driver's code as a part of a file in folder. It includes the source by a relative path,
// so that the two can move together.
func (d *Driver) TextFor(folder string) string {
	_, body, _ := strings.Cut(d.Text, "\n")
	if name := IncludeFrom(folder, d.Included()); name != "" {
		return includeLine.ReplaceAllLiteralString(body, "#include "+name)
	}
	return body
}

// IncludeFrom spells a file for an #include in a folder, and is empty if it cannot.
func IncludeFrom(folder, file string) string {
	folder, _ = filepath.Abs(folder)
	folder, _ = filepath.EvalSymlinks(folder)
	file, _ = filepath.Abs(file)
	if parent, err := filepath.EvalSymlinks(filepath.Dir(file)); err == nil {
		file = filepath.Join(parent, filepath.Base(file))
	}
	relative, err := filepath.Rel(folder, file)
	if err != nil || strings.ContainsAny(relative, "\"\r\n") || strings.Contains(relative, "??") {
		return ""
	}
	return `"` + relative + `"`
}
