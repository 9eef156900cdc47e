package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"
)

const byteOrderMark = "\uFEFF"

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func save(t *testing.T, data string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.txt")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	const clean = "a: café\n\nb\n"
	for name, saved := range map[string]string{
		"UTF-8":              clean,
		"UTF-8 with mark":    byteOrderMark + clean,
		"CRLF":               "a: café\r\n\r\nb\r\n",
		"CR":                 "a: café\r\rb\r",
		"UTF-16LE with CRLF": inUTF16(byteOrderMark+"a: café\r\n\r\nb\r\n", binary.LittleEndian),
		"UTF-16BE":           inUTF16(byteOrderMark+clean, binary.BigEndian),
	} {
		if got, err := Read(save(t, saved), 100); got != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOtherEncodingsKeepTheirBytes(t *testing.T) {
	if got, err := Read(save(t, "\"caf\xe9\"\r\n"), 100); got != "\"caf\xe9\"\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestErrorsNameTheFileAndTheCause(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	for path, cause := range map[string]string{
		save(t, "123456789"):                         "limit of 8 bytes",
		save(t, "\x7fELF\x00"):                       "binary data",
		save(t, inUTF16("a\n", binary.LittleEndian)): "UTF-16 without a byte order mark",
		save(t, inUTF16("a\n", binary.BigEndian)):    "UTF-16 without a byte order mark",
		t.TempDir(): "not a regular file",
		pipe:        "not a regular file",
	} {
		if _, err := Read(path, 8); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
	if _, err := Read(pipe+"-not", 8); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
	if got, err := Read(save(t, "12345678"), 8); got != "12345678" {
		t.Errorf("a file at the limit gives %q, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "a\r\nb", "\xff\xfe\x00\xd8", "\xfe\xff\x00a", "\xe9\xc3\xa9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := Decode(data); strings.ContainsAny(text, "\r\x00") {
			t.Errorf("%q decodes to %q", data, text)
		}
	})
}
