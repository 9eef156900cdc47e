// Package project stands in for the compiler in a project's own build, and reads back what that has left in a program:
// the preprocessed text and the flags of each of its units, and what it was linked with.
package project

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"seltzer/llvmpass/source"
)

// The linker joins the first section of all objects. The second is added to what it has made.
const (
	unitSection = ".seltzer.units"
	linkSection = ".seltzer.link"
	// signature starts each record, and its length follows. The digit is the version of the format.
	signature = "SELTZER1"
)

var errDamaged = errors.New("what seltzer cc has put into it is damaged, or is from another version of Seltzer (build it again)")

// Unit is a translation unit that needs no other file.
type Unit struct {
	// Name is the source as the build named it, in its working directory Folder.
	Name, Folder string
	// Language is the compiler's name for that of the text, such as c++-cpp-output.
	Language string
	// Flags are those that change what the text means.
	Flags  []string
	Packed []byte
}

// NewUnit packs a text.
func NewUnit(name, folder, language string, flags []string, text []byte) Unit {
	var packed bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // The level is a valid one.
	_, _ = packer.Write(text)                                 // A buffer takes all.
	_ = packer.Close()
	return Unit{Name: name, Folder: folder, Language: language, Flags: flags, Packed: packed.Bytes()}
}

// IsCXX reports whether the unit is C++.
func (u Unit) IsCXX() bool { return strings.HasPrefix(u.Language, "c++") }

// Digest differs for any two units that may compile to different code.
func (u Unit) Digest() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %x", u.Name, u.Folder, u.Language, u.Flags, sha256.Sum256(u.Packed))))
}

// Text unpacks the unit.
func (u Unit) Text() (text []byte, err error) {
	packed, err := gzip.NewReader(bytes.NewReader(u.Packed))
	if err == nil {
		text, err = io.ReadAll(io.LimitReader(packed, source.MaxSize+1))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", u.Name, errDamaged)
	}
	if len(text) > source.MaxSize {
		return nil, fmt.Errorf("%s: is larger than the limit of %d MiB once preprocessed", u.Name, source.MaxSize>>20)
	}
	return text, nil
}

// SystemHeaders returns the absolute paths of the files that the line markers of the unit's text flag as such.
func (u Unit) SystemHeaders(text []byte) map[string]bool {
	headers := map[string]bool{}
	for line := range bytes.Lines(text) {
		if !bytes.HasPrefix(line, []byte("# ")) {
			continue
		}
		start, end := bytes.IndexByte(line, '"'), bytes.LastIndexByte(line, '"')
		if start < end && bytes.HasPrefix(line[end+1:], []byte(" 1 3")) {
			if name, err := strconv.Unquote(string(line[start : end+1])); err == nil {
				headers[resolve(u.Folder, name)] = true
			}
		}
	}
	return headers
}

func resolve(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

// link is what a command has linked beside the units.
type link struct {
	// Inputs has the linker's words for archives and libraries, with absolute paths.
	Inputs []string
	// Objects are those without units, such as of assembly files. The build may have removed them since.
	Objects [][]byte
	Harness bool
	// Wrapped has the names that the linker was given with --wrap.
	Wrapped []string
}

// record has one of the two.
type record struct {
	Unit *Unit
	Link *link
}

func encode(records []record) (data []byte, err error) {
	for _, each := range records {
		var body bytes.Buffer
		if err := gob.NewEncoder(&body).Encode(each); err != nil {
			return nil, err
		}
		data = append(binary.LittleEndian.AppendUint32(append(data, signature...), uint32(body.Len())), body.Bytes()...)
	}
	return data, nil
}

func decode(data []byte) (records []record, err error) {
	const lengthBytes = 4
	for data = bytes.TrimLeft(data, "\x00"); len(data) > 0; data = bytes.TrimLeft(data, "\x00") {
		rest, signed := bytes.CutPrefix(data, []byte(signature))
		if !signed || len(rest) < lengthBytes || int(binary.LittleEndian.Uint32(rest)) > len(rest)-lengthBytes {
			return nil, errDamaged
		}
		end := lengthBytes + int(binary.LittleEndian.Uint32(rest))
		var each record
		if gob.NewDecoder(bytes.NewReader(rest[lengthBytes:end])).Decode(&each) != nil {
			return nil, errDamaged
		}
		records, data = append(records, each), rest[end:]
	}
	return records, nil
}
