// Package textfile reads text as people save it: in UTF-8, UTF-16 or Latin-1, with or without a
// byte order mark, and with any line ending.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"unicode/utf16"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

var (
	errBinary   = errors.New("holds binary data, not text (save it as UTF-8)")
	errCutShort = errors.New("ends in the middle of a UTF-16 character (save it again as UTF-8)")
)

// Read returns the decoded text of a regular file of at most limit bytes. Its errors name the file.
func Read(path string, limit int64) (string, error) {
	text, err := ReadCode(path, limit)
	return toUTF8(text), err
}

// ReadCode is Read for program text. It leaves Latin-1 as it is, because the bytes of a string
// literal are part of what the program does.
func ReadCode(path string, limit int64) (string, error) {
	data, err := readAtMost(path, limit)
	text := ""
	if err == nil {
		text, err = normalize(data)
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Decode returns data as UTF-8 with no byte order mark and with lines that end in "\n".
func Decode(data []byte) (string, error) {
	text, err := normalize(data)
	return toUTF8(text), err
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

func normalize(data []byte) (string, error) {
	text := string(data)
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", errCutShort
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	if strings.Contains(text, "\x00") {
		return "", errBinary
	}
	text = strings.ReplaceAll(strings.TrimPrefix(text, byteOrderMark), "\r\n", "\n")
	return strings.ReplaceAll(text, "\r", "\n"), nil
}

// utf16Order returns nil unless data starts with a byte order mark or an ASCII character in UTF-16.
func utf16Order(data []byte) binary.ByteOrder {
	if len(data) < 2 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if first := order.Uint16(data); first == '\uFEFF' || first < utf8.RuneSelf {
			return order
		}
	}
	return nil
}

// toUTF8 reads each byte that is not part of a UTF-8 character as Latin-1.
func toUTF8(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	var out strings.Builder
	for text != "" {
		char, size := utf8.DecodeRuneInString(text)
		if size == 1 {
			char = rune(text[0])
		}
		out.WriteRune(char)
		text = text[size:]
	}
	return out.String()
}
