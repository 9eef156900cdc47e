package witnesses

import (
	"errors"
	"io/fs"
	"math/rand"
	"reflect"
	"strings"
	"testing"
	"testing/quick"

	"seltzer/fuzz/target"
)

func readOne(t *testing.T, text string) (Case, []Problem) {
	t.Helper()
	reader := must(OpenSuite(zipOf(t, "a.xml", text, 0)))
	defer reader.Close()
	return must(reader.Next()), reader.Problems
}

// A file in Latin-1 is read by the XML decoder alone.
func TestPlainInputsAreReadAsTheDecoderReadsThem(t *testing.T) {
	pieces := []string{
		"<input>1</input>", "\r\n<input>-2.5</input>", `<input type="unsigned int" variable="x">3</input>`, "\n", "<input/>",
		"<input>&#52;</input>", "<!-- <input>5</input> -->", "<input>6<!---->7</input>", "<input> 'a' </input >", "<input>]]></input>",
		`<input a="<">8</input>`, `<input a=b>9</input>`, "<inputs>0</inputs>", "<a><input>1</input></a>", "<input>2</inpu>",
	}
	agree := func(choices [6]uint8) bool {
		text := testcaseHead + "<testcase>"
		for _, choice := range choices {
			text += pieces[int(choice)%len(pieces)]
		}
		text += "</testcase>"
		fast, fastProblems := readOne(t, text)
		slow, slowProblems := readOne(t, strings.Replace(text, "UTF-8", "ISO-8859-1", 1))
		return reflect.DeepEqual(fast, slow) && reflect.DeepEqual(fastProblems, slowProblems)
	}
	check(t, quick.Check(agree, &quick.Config{Rand: rand.New(rand.NewSource(1)), MaxCount: 300}))
}

func TestALongTestIsCutWhereARunStopsReading(t *testing.T) {
	test, problems := readOne(t, testcaseHead+"<testcase>"+strings.Repeat("<input>7</input>", target.MaxValues+1)+"<never read")
	if len(test.Values) != target.MaxValues || test.Skipped || len(problems) != 1 || !strings.HasPrefix(problems[0].Message, "cut") {
		t.Errorf("got %d values, with %v", len(test.Values), problems)
	}
}

func TestClosingEndsTheReading(t *testing.T) {
	reader := must(OpenSuite(zipOf(t, "a.xml", testcaseHead+"<testcase/>", 0)))
	check(t, reader.Close())
	if _, err := reader.Next(); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

// A space in the end tag keeps an input from takePlainInputs, so the second case is the XML decoder alone.
func BenchmarkReadALongTest(b *testing.B) {
	const count = 100_000
	for _, way := range []struct{ name, end string }{{"plain", "</input>"}, {"decoder", "</input >"}} {
		b.Run(way.name, func(b *testing.B) {
			suite := zipOf(b, "a.xml", testcaseHead+"<testcase>"+strings.Repeat("\n  <input>123"+way.end, count)+"</testcase>", 0)
			for b.Loop() {
				reader := must(OpenSuite(suite))
				if test := must(reader.Next()); len(test.Values) != count || reader.Close() != nil {
					b.Fatalf("read %d values", len(test.Values))
				}
			}
		})
	}
}
