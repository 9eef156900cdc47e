// Package endtoend holds the tests that build the seltzer binary and run it as a user does.
package endtoend
