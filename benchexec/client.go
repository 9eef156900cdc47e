package benchexec

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"seltzer/benchexec/internal/job"
	"seltzer/fuzz/program"
	"seltzer/fuzz/remote"
	"seltzer/fuzz/target"
	"seltzer/fuzz/target/confine"
	"seltzer/llvmpass"
)

const loopback = "127.0.0.1"

func clientCommand() *cli.Command {
	return &cli.Command{
		Name:      "client",
		Usage:     "execute inputs for runs that name this client with --client",
		UsageText: "seltzer client [flags]",
		Description: "The client and its runs need the same secret in " + remote.TokenVariable + ".\n\n" +
			"Example:\n   seltzer client --listen 127.0.0.1:7001",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "listen", Value: loopback + ":7001",
				Usage: "listen on `HOST:PORT`; with no host, on loopback"},
			sizeFlag("", "memory-limit", 2_000_000_000, "`SIZE` of the memory of each program"),
		}, machineFlags()...),
		Action: serveClient,
	}
}

func serveClient(c *cli.Context) error {
	if c.Args().Present() {
		return usageError(c.Command, fmt.Errorf("a client takes no file, but was given %q", c.Args().First()))
	}
	address, err := listenAddress(c.String("listen"))
	if err != nil {
		return badInput(err)
	}
	builder := bundleBuilder{forceQEMU: c.Bool("qemu")}
	if builder.rights, err = readRights(c); err != nil {
		return err
	}
	if builder.memory, err = memoryLimitOf(c); err != nil {
		return err
	}
	keys, err := remote.KeysFromEnvironment()
	if err != nil {
		return badInput(err)
	}
	if builder.toolchain, err = llvmpass.FindToolchain(c.Context, c.String("clang")); err != nil {
		return err
	}
	builder.toolchain.ClientRights = builder.rights
	listener, err := new(net.ListenConfig).Listen(c.Context, "tcp", address)
	if err != nil {
		return fmt.Errorf("%w (give --listen a free port on an address of this machine)", err)
	}
	builder.log = func(line string) { fmt.Fprintln(c.App.ErrWriter, "seltzer:", line) }
	if missing := confine.Missing(); missing != "" && !builder.rights.Unconfined {
		builder.log(missing)
	}
	fmt.Fprintln(c.App.Writer, "listening on", listener.Addr())
	return remote.Serve(c.Context, listener, keys, builder.build, builder.log)
}

// listenAddress reads --listen. A missing host means loopback, where Go would take every interface.
func listenAddress(text string) (string, error) {
	address := strings.TrimSpace(text)
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", fmt.Errorf("--listen %q is no address (write HOST:PORT, with a port from 0 to 65535)", text)
	}
	if host == "" {
		host = loopback
	}
	return net.JoinHostPort(host, port), nil
}

// A bundleBuilder makes a client's targets from the bundles that runs send.
type bundleBuilder struct {
	toolchain *llvmpass.Toolchain
	memory    int64
	forceQEMU bool
	rights    confine.Rights
	log       func(string)
}

// bundleTarget is a target that owns the folder of its build.
type bundleTarget struct {
	*target.Process
	scratch *job.Scratch
}

func (t bundleTarget) Close() error {
	defer t.scratch.Remove()
	return t.Process.Close()
}

func (b *bundleBuilder) build(ctx context.Context, bundle []byte) (_ remote.Target, _ *program.Program, err error) {
	scratch, err := job.NewScratch()
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if err != nil {
			scratch.Remove()
		}
	}()
	build, err := b.toolchain.CompileBundle(ctx, bundle, scratch.Path)
	if err != nil {
		return nil, nil, err
	}
	emulator, emulatorErr := target.Emulator(build.DataModel() == llvmpass.ILP32, b.forceQEMU)
	// The program gets a folder of its own, so that it cannot change its build.
	folder, folderErr := scratch.Folder("program")
	if err := errors.Join(emulatorErr, folderErr); err != nil {
		return nil, nil, err
	}
	if emulator != "" {
		b.log("a program runs under qemu-i386, which is slower than running it natively")
	}
	executable := target.Executable{Path: build.Path, Emulator: emulator, Scratch: folder, Rights: b.rights}
	process, err := target.New(executable, build.Program, b.memory)
	if err != nil {
		return nil, nil, err
	}
	return bundleTarget{process, scratch}, build.Program, nil
}
