//go:build race

package confine

// Under the race detector the launcher may already be past a small limit, and would die of the next thread
// that Go starts before the program does.
const launcherMemory = 1 << 30
