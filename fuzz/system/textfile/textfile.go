// Package textfile reads text as people save it. A byte order mark says how to decode a file, and any
// line ending will do. All other bytes stay as they are, since those of a string literal or a file's name matter.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var errNotText = errors.New("holds zero bytes, so it is binary data, UTF-32, or UTF-16 without a byte order mark (save it as UTF-8)")

// Read returns the decoded text of a regular file of at most limit bytes. Its errors name the file.
func Read(path string, limit int64) (string, error) {
	data, err := readAtMost(path, limit)
	text := ""
	if err == nil {
		text, err = Decode(data)
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Decode returns text with no byte order mark and with lines that end in "\n".
func Decode(data []byte) (string, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if bytes.IndexByte(text, 0) >= 0 {
		return "", errNotText
	}
	return strings.ReplaceAll(strings.ReplaceAll(string(text), "\r\n", "\n"), "\r", "\n"), err
}

func readAtMost(path string, limit int64) ([]byte, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("is not a regular file (name a file, not a folder, pipe or device)")
	}
	tooLarge := fmt.Errorf("is larger than the limit of %d bytes", limit)
	if info.Size() > limit {
		return nil, tooLarge
	}
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(file, limit+1)); err != nil {
		return nil, err
	}
	if int64(data.Len()) > limit {
		return nil, tooLarge
	}
	return data.Bytes(), nil
}
