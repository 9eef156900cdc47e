// Seltzer writes test suites for C programs.
package main

import (
	"os"

	"seltzer/benchexec"
)

func main() {
	os.Exit(benchexec.Main(os.Args))
}
