package driver

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"seltzer/benchexec/internal/calls"
)

const callsComment = "\n/* It calls %s, with strings of up to %d bytes. */"

// callsLine finds that comment. A driver of version 1 has none, and makes some arguments from other values.
var callsLine = regexp.MustCompile(`(?m)^/\* It calls (\S+), with strings of up to (\d{1,7}) bytes\. \*/$`)

func (p *program) planCall(ctx context.Context, patterns string, plan *plan) (err error) {
	if plan.Calls, err = calls.NewPlan(ctx, p.Driver, strings.Split(patterns, ","), plan.MaxLen, plan.Stdin == 0); err != nil {
		return err
	}
	if called := plan.Calls.Functions(); len(called) > 0 {
		patterns = strings.Join(called, ",")
	}
	plan.Call, plan.Raw = fmt.Sprintf(callsComment, patterns, plan.MaxLen)+"\n"+plan.Calls.Code(), plan.Calls.Raw()
	plan.Included, err = includeName(plan.Calls.File, p.texts[plan.Calls.File])
	return err
}

// OfVersion1 returns the text of a driver for a function that only that driver can give its tests to, or nothing if the file is none.
func OfVersion1(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	data, _ := os.ReadFile(filepath.Clean(path))
	d := &Driver{Text: string(data)}
	if !isUnedited(d.Text) || callsLine.MatchString(d.Text) || d.Request().Function == "" {
		return ""
	}
	return d.Text
}
