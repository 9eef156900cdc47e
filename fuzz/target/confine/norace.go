//go:build !race

package confine

// launcherMemory is added to a limit on memory, which binds the launcher too until the program starts.
const launcherMemory = 0
