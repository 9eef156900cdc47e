package benchexec

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/benchexec/internal/report"
	"seltzer/benchexec/internal/sweep"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Usage:     "rebuild the page of a sweep, or compare two sweeps",
		UsageText: "seltzer report DIR [OLDER_DIR]",
		Description: "Writes DIR/report.html, also while the sweep is running. With OLDER_DIR, it writes\n" +
			"DIR/against-OLDER_DIR.html, which leads with the tasks won and lost.\n\n" +
			"Example:\n   seltzer report sweeps/today sweeps/yesterday",
		Action: rebuildReport,
	}
}

func rebuildReport(c *cli.Context) error {
	if c.NArg() < 1 || c.NArg() > 2 {
		return usageError(c.Command, errors.New("name the folder of a sweep, and perhaps that of an older one"))
	}
	var pages []*report.Sweep
	for _, dir := range c.Args().Slice() {
		results, err := sweep.Load(dir)
		if err != nil {
			return badInput(err)
		}
		pages = append(pages, &report.Sweep{Name: folderName(dir), Results: results})
	}
	page, name := pages[0], job.ReportFile
	if len(pages) == 2 {
		page.Older, name = pages[1], "against-"+pages[1].Name+".html"
		if now, before := page.Results.Settings, page.Older.Results.Settings; now.SeekError != before.SeekError {
			return badInput(fmt.Errorf("%s is a sweep for %s and %s for %s (compare sweeps for the same goal)",
				c.Args().Get(0), now.Property, c.Args().Get(1), before.Property))
		}
		if page.Name == page.Older.Name {
			page.Name, page.Older.Name = c.Args().Get(0), c.Args().Get(1)
		}
	}
	return sweepError(writeSweepPage(c, filepath.Join(c.Args().First(), name), page))
}

func folderName(dir string) string {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	return filepath.Base(dir)
}

func writeSweepPage(c *cli.Context, path string, page *report.Sweep) error {
	var html bytes.Buffer
	if err := page.Write(&html); err != nil {
		return err
	}
	if err := sweep.WritePage(path, html.Bytes()); err != nil {
		return err
	}
	fmt.Fprintln(c.App.Writer, "Report:", path)
	return nil
}
