package benchexec

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
)

// duration is the value of a flag that takes a time. A bare number counts seconds.
type duration time.Duration

// size is the value of a flag that takes a number of bytes.
type size int64

var (
	quantity = regexp.MustCompile(`^([0-9]*\.?[0-9]+) *([a-z]*)$`)

	timeUnits = map[string]float64{
		"": 1e9, "ms": 1e6, "s": 1e9, "sec": 1e9, "m": 60e9, "min": 60e9, "h": 3600e9,
	}
	// As in BenchExec, kB, MB and GB are powers of 1000.
	sizeUnits = map[string]float64{
		"": 1, "b": 1,
		"k": 1e3, "kb": 1e3, "m": 1e6, "mb": 1e6, "g": 1e9, "gb": 1e9, "t": 1e12, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
)

// parseQuantity reads a positive number with one of the units.
func parseQuantity(text string, units map[string]float64) (int64, bool) {
	match := quantity.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if match == nil {
		return 0, false
	}
	number, err := strconv.ParseFloat(match[1], 64)
	number = math.Round(number * units[match[2]])
	return int64(number), err == nil && number >= 1 && number < 1<<62
}

func (d *duration) Set(text string) error {
	if nanoseconds, ok := parseQuantity(text, timeUnits); ok {
		*d = duration(nanoseconds)
		return nil
	}
	if parsed, err := time.ParseDuration(text); err == nil && parsed > 0 {
		*d = duration(parsed)
		return nil
	}
	return errors.New("give a time above zero, such as 500ms, 60s or 15min")
}

func (d *duration) String() string {
	return strconv.FormatFloat(time.Duration(*d).Seconds(), 'f', -1, 64) + "s"
}

func (s *size) Set(text string) error {
	bytes, ok := parseQuantity(text, sizeUnits)
	if !ok {
		return errors.New("give a size above zero, such as 512MB, 2GB or 2GiB")
	}
	*s = size(bytes)
	return nil
}

func (s *size) String() string {
	for _, unit := range []string{"GB", "GiB", "MB", "MiB", "kB", "KiB"} {
		if bytes := int64(sizeUnits[strings.ToLower(unit)]); *s > 0 && int64(*s)%bytes == 0 {
			return strconv.FormatInt(int64(*s)/bytes, 10) + unit
		}
	}
	return strconv.FormatInt(int64(*s), 10)
}

func durationFlag(category, name string, value time.Duration, usage string) *cli.GenericFlag {
	return &cli.GenericFlag{Category: category, Name: name, Usage: usage, Value: (*duration)(&value)}
}

func sizeFlag(category, name string, value int64, usage string) *cli.GenericFlag {
	return &cli.GenericFlag{Category: category, Name: name, Usage: usage, Value: (*size)(&value)}
}

// durationOf returns the value of a flag that durationFlag made.
func durationOf(c *cli.Context, name string) time.Duration {
	return time.Duration(*c.Generic(name).(*duration))
}

// sizeOf returns the value of a flag that sizeFlag made.
func sizeOf(c *cli.Context, name string) int64 { return int64(*c.Generic(name).(*size)) }
