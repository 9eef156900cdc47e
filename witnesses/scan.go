package witnesses

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync/atomic"

	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// headSize holds the first line of any test, and the start of its second.
const headSize = 4096

var (
	errTooDeep   = limitError(fmt.Sprintf("elements are nested deeper than the limit of %d", MaxXMLDepth))
	errLongPiece = limitError(fmt.Sprintf("a tag, text or comment is longer than the limit of %d MiB", maxPieceSize>>20))
)

// document is what a scan keeps of a file.
type document struct {
	head []byte // as it is on disk
	root xml.StartElement
}

// visitor gets a child of the root element, whose text it may not keep. It returns whether to go on.
type visitor func(name string, text []byte) bool

// scan streams the children of a file's root element. It expands no entities beyond XML's own five,
// and fetches nothing.
func (r *Reader) scan(file suiteFile, visit visitor) (document, error) {
	opened, err := file.open()
	if err != nil {
		return document{}, err
	}
	defer opened.Close()
	raw := bufio.NewReaderSize(io.LimitReader(opened, MaxFileSize), headSize)
	head, err := raw.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return document{}, err
	}
	s := &scanner{document: document{head: bytes.Clone(head)}, visit: visit}
	s.feed = feed{Reader: transform.NewReader(raw, unicode.BOMOverride(transform.Nop)), closed: &r.closed}
	s.text = bufio.NewReader(&s.feed)
	err = s.run()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		syntax.Line += s.linesTaken
	}
	return s.document, err
}

// feed fails when the suite is closed, or when one piece of XML grows too long.
type feed struct {
	io.Reader
	closed *atomic.Bool
	piece  int
}

func (f *feed) Read(data []byte) (int, error) {
	if f.closed.Load() {
		return 0, fs.ErrClosed
	}
	if f.piece > maxPieceSize {
		return 0, errLongPiece
	}
	n, err := f.Reader.Read(data)
	f.piece += n
	return n, err
}

type scanner struct {
	document
	visit visitor
	feed  feed
	text  *bufio.Reader
	// recoded says that the decoder has a buffer of its own, so that nothing can be taken past it.
	recoded    bool
	linesTaken int
}

func (s *scanner) run() error {
	decoder := xml.NewDecoder(s.text)
	decoder.CharsetReader = s.decodeCharset
	var text []byte
	for depth := 0; ; {
		s.feed.piece = len(text)
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			if s.root.Name.Local == "" {
				return errors.New("it has no XML element")
			}
			return nil
		}
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; depth > MaxXMLDepth {
				return errTooDeep
			}
			if depth == 1 {
				if s.root.Name.Local != "" {
					return errors.New("it has two root elements")
				}
				s.root = token
			}
			text = text[:0]
		case xml.CharData:
			if depth > 1 {
				text = append(text, token...)
			}
		case xml.EndElement:
			if depth--; depth == 1 && (!s.visit(token.Name.Local, text) || !s.takePlainInputs()) {
				return nil
			}
		}
	}
}

// takePlainInputs reads the inputs that follow for as long as they are spelled plainly, seven times as fast as the
// decoder in BenchmarkReadALongTest. The decoder has read nothing past an end tag, so it does not miss them.
func (s *scanner) takePlainInputs() (goOn bool) {
	const window = 256
	for !s.recoded {
		s.feed.piece = 0
		ahead, _ := s.text.Peek(window) // The decoder meets any fault again.
		text, length := plainInput(ahead)
		if length == 0 {
			break
		}
		if !s.visit("input", text) {
			return false
		}
		s.linesTaken += bytes.Count(ahead[:length], []byte("\n"))
		_, _ = s.text.Discard(length)
	}
	return true
}

// plainInput returns the text and the length of the element that data starts with, or a length of 0
// unless that is a well-formed input with nothing to decode.
func plainInput(data []byte) (text []byte, length int) {
	rest, ok := bytes.CutPrefix(bytes.TrimLeft(data, " \t\r\n"), []byte("<input"))
	for ok && len(rest) > 1 && rest[0] == ' ' && isLetter(rest[1]) {
		if rest, ok = bytes.CutPrefix(skip(rest[1:], isLetter), []byte(`="`)); ok {
			rest, ok = bytes.CutPrefix(skip(rest, isPlain), []byte(`"`))
		}
	}
	if !ok || len(rest) == 0 || rest[0] != '>' {
		return nil, 0
	}
	text = rest[1:]
	rest = skip(text, isPlain)
	text = text[:len(text)-len(rest)]
	if rest, ok = bytes.CutPrefix(rest, []byte("</input>")); !ok {
		return nil, 0
	}
	return text, len(data) - len(rest)
}

func skip(data []byte, matches func(byte) bool) []byte {
	for len(data) > 0 && matches(data[0]) {
		data = data[1:]
	}
	return data
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }

func isPlain(c byte) bool {
	return ' ' <= c && c <= '~' && c != '<' && c != '>' && c != '&' && c != '"'
}

func (s *scanner) decodeCharset(name string, text io.Reader) (io.Reader, error) {
	if strings.HasPrefix(strings.ToLower(name), "utf") {
		return text, nil // its byte order mark has had it decoded already
	}
	charset, err := ianaindex.IANA.Encoding(name)
	if err != nil || charset == nil || s.recoded {
		return nil, errors.New("unknown encoding")
	}
	s.recoded = true
	return charset.NewDecoder().Reader(text), nil
}
