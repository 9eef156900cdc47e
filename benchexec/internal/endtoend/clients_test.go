package endtoend

import (
	"bufio"
	"io"
	"net"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"seltzer/fuzz/remote"
)

func (w *workspace) setToken(token string) { w.env = append(w.env, remote.TokenVariable+"="+token) }

func (w *workspace) listen() net.Listener {
	w.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(w.T, err)
	w.Cleanup(func() { listener.Close() })
	return listener
}

type client struct {
	*exec.Cmd
	address string
}

// startClient listens on a free port, with the token that the workspace's runs then have too.
func (w *workspace) startClient(flags ...string) client {
	w.Helper()
	w.setToken("the token")
	cmd := exec.CommandContext(w.Context(), binary, append([]string{"client", "--listen", "0"}, flags...)...)
	cmd.Env = w.env
	stdout, err := cmd.StdoutPipe()
	check(w.T, err)
	check(w.T, cmd.Start())
	w.Cleanup(func() { _ = cmd.Wait() })
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	address := strings.TrimSpace(strings.TrimPrefix(line, "listening on "))
	if !strings.HasPrefix(address, "127.0.0.1:") {
		w.Fatalf("the client printed %q, not an address on loopback", line)
	}
	return client{cmd, address}
}

// relay forwards one connection to a client, and kills the client once it has sent limit bytes.
// The channel tells how many it sent.
func (w *workspace) relay(to client, limit int64) (string, <-chan int64) {
	listener := w.listen()
	far, err := net.Dial("tcp", to.address)
	check(w.T, err)
	sent := make(chan int64, 1)
	go func() {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		defer near.Close()
		go func() {
			_, _ = io.Copy(far, near)
			far.Close()
		}()
		size, _ := io.CopyN(near, far, limit)
		if size == limit {
			_ = to.Process.Kill()
		}
		sent <- size
	}()
	return listener.Addr().String(), sent
}

func TestSameTestsThroughTwoClientsOfWhichOneIsKilled(t *testing.T) {
	w := newWorkspace(t)
	search := []string{testdata("maze.c"), "--strategy=paper", "--seed=5", "--max-executions=20000"}
	executions, want := w.run(search...).Executions, w.tests()
	if executions != 20000 || len(want) < 3 {
		t.Fatalf("%d executions and %d tests are too few to tell anything", executions, len(want))
	}
	survivor, victim := w.startClient(), w.startClient()
	limit := int64(1 << 62)
	for _, losses := range []int{0, 1} {
		address, sent := w.relay(victim, limit)
		printed := w.start(append([]string{"run", ample, "--client", survivor.address, "--client", address}, search...)...).expect(0)
		if strings.Count(printed, "is lost") != losses || w.stats().Executions != executions || !slices.Equal(w.tests(), want) {
			t.Errorf("want %d clients lost, and the %d local tests:\n%s", losses, len(want), printed)
		}
		limit = <-sent / 2
	}
}

func TestBadUsageOfClientsIsExplained(t *testing.T) {
	w := newWorkspace(t)
	c := w.startClient()
	run := []string{"run", testdata("maze.c"), "--strategy=paper", "--max-executions=100", "--client", c.address}
	w.setToken("")
	w.start("client", "--listen", "0").expect(2, "SELTZER_TOKEN is not set")
	w.start(run...).expect(2, "SELTZER_TOKEN is not set")
	w.setToken("wrong")
	w.start(run...).expect(1, c.address, "another token")
	w.setToken("the token")
	w.start("client", "--listen", "localhost").expect(2, "HOST:PORT")
	w.start("client", "--listen", ":65536").expect(2, "HOST:PORT")
	w.start("client", "--listen", c.address).expect(1, "a free port")
	w.start("client", "maze.c").expect(2, "takes no file")

	if printed := w.start(run...).expect(0); strings.Contains(printed, "is lost") {
		t.Errorf("the client no longer serves:\n%s", printed)
	}
	check(t, c.Process.Signal(syscall.SIGTERM))
	check(t, c.Wait())
	w.wantNoScratch()
}

func TestClientsCompilerReadsNoPrivateFile(t *testing.T) {
	w := newWorkspace(t)
	private := w.write("private.txt", "plum")
	w.write("a.c", `__asm__(".data\n.incbin \"`+private+`\"\n.text");
int __VERIFIER_nondet_int(void);
int main(void) { if (__VERIFIER_nondet_int() == 7) return 1; return 0; }
`)
	search := []string{"run", "a.c", ample, "--strategy=paper", "--client"}
	w.start(append(search, w.startClient("--allow-read", private).address)...).expect(0)
	if printed := w.start(append(search, w.startClient().address)...).expect(1); !strings.Contains(printed, "private.txt") {
		t.Errorf("the file is not named:\n%s", printed)
	}
}
