package witnesses

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// zipOf writes one file, with a declared size that need not be true.
func zipOf(t testing.TB, name, text string, declared uint64) string {
	t.Helper()
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	check(t, Metadata{}.write(must(archive.Create(MetadataName))))
	create := archive.CreateHeader
	if declared > 0 {
		create = archive.CreateRaw
	}
	file := must(create(&zip.FileHeader{Name: name, UncompressedSize64: declared, CompressedSize64: uint64(len(text))}))
	must(io.WriteString(file, text))
	path := filepath.Join(t.TempDir(), "suite.zip")
	check(t, archive.Close(), os.WriteFile(path, data.Bytes(), 0o600))
	return path
}

func TestProblemsOfATest(t *testing.T) {
	const body = "<testcase><input>1</input></testcase>"
	for _, test := range []struct {
		text, problem string
		values        int
	}{
		{testcaseHead + body, "", 1},
		{strings.ReplaceAll(testcaseHead, "\n", "\r\n") + "<!-- note -->" + body, "", 1},
		{strings.Replace(testcaseHead, "UTF-8", "ISO-8859-1", 1) + "<!-- \xe9 -->" + body, "", 1},
		{"\ufeff" + testcaseHead + body, "byte order mark", 1},
		{"\xff\xfe" + strings.Join(strings.Split(testcaseHead+body, ""), "\x00") + "\x00", "byte order mark", 1},
		{body, "line 1", 1},
		{"<?xml version=\"1.0\"?>\n" + body, "line 2", 1},
		{testcaseHead + "<testcase><input>1</input>", "unexpected EOF", 1},
		{testcaseHead + "<testcase><input>&lol;</input></testcase>", "entity", 0},
		{testcaseHead + "<other/>", "root element", 0},
		{"", "no XML element", 0},
		{testcaseHead + "<testcase><input/><input>x</input></testcase>", "input 1", 2},
		{testcaseHead + "<testcase><input>0x1p3</input></testcase>", "TestCoCa", 1},
	} {
		reader := must(OpenSuite(zipOf(t, "suite/a.xml", test.text, 0)))
		got, problems := must(reader.Next()), ""
		for _, problem := range reader.Problems {
			problems += problem.Message
		}
		if len(got.Values) != test.values || len(reader.Problems) != min(len(test.problem), 1) ||
			!strings.Contains(problems, test.problem) || got.Skipped != strings.HasPrefix(problems, "skipped") {
			t.Errorf("%q: got %+v with %q, want %q", test.text, got, problems, test.problem)
		}
		check(t, reader.Close())
	}
}

func TestSuitesPastTheLimitsAreRefused(t *testing.T) {
	for want, path := range map[string]string{
		"256 MiB":      zipOf(t, "a.xml", "", MaxFileSize+1),
		"nested":       zipOf(t, "a.xml", strings.Repeat("<a>", MaxXMLDepth+1), 0),
		"4 MiB":        zipOf(t, "a.xml", "<a><b>"+strings.Repeat("text<!---->", maxPieceSize/3), 0),
		"no .xml file": t.TempDir(),
		"no such file": filepath.Join(t.TempDir(), "missing"),
		"neither":      os.DevNull,
		"valid zip":    must(os.Executable()),
	} {
		reader, err := OpenSuite(path)
		if err == nil {
			_, err = reader.Next()
			check(t, reader.Close())
		}
		if !errors.Is(err, ErrBadSuite) || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnEntryCannotOutgrowItsDeclaredSize(t *testing.T) {
	reader := must(OpenSuite(zipOf(t, "../a.xml", testcaseHead+"<testcase/>", 5)))
	defer reader.Close()
	if test := must(reader.Next()); !test.Skipped || len(reader.Problems) != 2 {
		t.Errorf("got %+v with %v", test, reader.Problems)
	}
}
