package benchexec

import (
	"github.com/urfave/cli/v2"

	"seltzer/fuzz/target/confine"
)

// rightsFlags say what the program under test may do. readRights reads them.
func rightsFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Category: programHeading, Name: "unconfined", DisableDefaultText: true,
			Usage: "let the program use files, the network and other processes with all your rights"},
	}
}

func readRights(c *cli.Context) (confine.Rights, error) {
	return confine.Rights{Unconfined: c.Bool("unconfined")}, nil
}
