package target

// Executable is a built program, and how to start it.
type Executable struct {
	Path string
	// Emulator is the path of qemu-i386, or empty to run the program natively.
	Emulator string
	// Scratch is the only folder that the program may write to.
	Scratch string
	// Unconfined runs the program with all the rights of the user.
	Unconfined bool
}
