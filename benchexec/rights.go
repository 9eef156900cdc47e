package benchexec

import (
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"seltzer/fuzz/target/confine"
)

// rightsFlags say what the program under test may do. readRights reads them.
func rightsFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringSliceFlag{Category: programHeading, Name: "allow-read", KeepSpace: true, TakesFile: true,
			Usage: "let the program read the file or folder at `PATH`"},
		&cli.BoolFlag{Category: programHeading, Name: "unconfined", DisableDefaultText: true,
			Usage: "let the program use files, the network and other processes with all your rights"},
		&cli.BoolFlag{Category: programHeading, Name: "contained", DisableDefaultText: true,
			Usage: "a container such as BenchExec's guards your files: confine the program only as far as the kernel can"},
	}
}

func readRights(c *cli.Context) (confine.Rights, error) {
	rights := confine.Rights{Unconfined: c.Bool("unconfined"), Contained: c.Bool("contained")}
	for _, path := range c.StringSlice("allow-read") {
		if _, err := os.Stat(path); err != nil {
			return rights, badInput(fmt.Errorf("--allow-read: %w (name a file or folder that exists)", err))
		}
		rights = rights.Reading(path)
	}
	return rights, rights.Check()
}
