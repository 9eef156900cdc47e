package benchexec

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// flagsFirst moves a command's flags ahead of its files, because cli stops reading flags at the
// first file. It also splits the compiler's forms, such as -lm and -DN=3, into flag and value.
func flagsFirst(known []cli.Flag, words []string) ([]string, error) {
	takesValue := map[string]bool{"help": false, "h": false}
	for _, flag := range known {
		_, isSwitch := flag.(*cli.BoolFlag)
		for _, name := range flag.Names() {
			takesValue[name] = !isSwitch
		}
	}
	var flags, files []string
	for i := 0; i < len(words); i++ {
		word := words[i]
		if word == "--" {
			files = append(files, words[i+1:]...)
			break
		}
		name, _, hasValue := strings.Cut(strings.TrimLeft(word, "-"), "=")
		needsValue, isFlag := takesValue[name]
		switch {
		case len(word) < 2 || word[0] != '-', !isFlag && isFile(word):
			files = append(files, word)
		case isFlag && (hasValue || !needsValue):
			flags = append(flags, word)
		case isFlag && i+1 < len(words):
			i++
			flags = append(flags, word, words[i])
		case isFlag:
			return nil, fmt.Errorf("%s needs a value", word)
		case takesValue[word[1:2]]:
			flags = append(flags, word[:2], word[2:])
		default:
			return nil, unknownFlag(known, word, name)
		}
	}
	if len(files) == 0 || slices.Contains(flags, "--help") || slices.Contains(flags, "-h") {
		return flags, nil
	}
	return slices.Concat(flags, []string{"--"}, files), nil
}

func isFile(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func unknownFlag(known []cli.Flag, word, name string) error {
	if nearest := cli.SuggestFlag(known, name, true); nearest != "" {
		return fmt.Errorf("unknown flag %s; the nearest is %s", word, nearest)
	}
	return fmt.Errorf("unknown flag %s", word)
}

// givenFlags spells out again those of the flags that the user set, in the order of the list, so
// that they can be handed to another process.
func givenFlags(c *cli.Context, flags []cli.Flag) []string {
	var words []string
	for _, flag := range flags {
		name := flag.Names()[0]
		if !c.IsSet(name) {
			continue
		}
		values := []string{c.String(name)}
		if _, repeats := flag.(*cli.StringSliceFlag); repeats {
			values = c.StringSlice(name)
		}
		for _, value := range values {
			words = append(words, "--"+name+"="+value)
		}
	}
	return words
}
