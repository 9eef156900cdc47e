package sweep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// outage is how long the controller may stay silent, as it does while it restarts.
	outage = 15 * time.Minute
	// cancelWait is twice the time after which Slurm, by default, kills a job that ignores SIGTERM.
	cancelWait = time.Minute
)

// A queue is the user's jobs of one name, as Slurm's commands show them.
type queue struct {
	name string
}

func (q queue) selection() []string {
	return []string{"--name=" + q.name, "--user=" + strconv.Itoa(os.Getuid())}
}

// count tells how many of the jobs wait, run or are about to end.
func (q queue) count(ctx context.Context) (int, error) {
	ids, err := slurmCommand(ctx, "squeue", append(q.selection(), "--all", "--array", "--noheader", "--format=%i")...)
	return len(strings.Fields(ids)), err
}

func (q queue) submit(ctx context.Context, options []string, script string) (id string, err error) {
	output, err := slurmCommand(ctx, "sbatch", append(options, "--job-name="+q.name, "--parsable", script)...)
	id, _, _ = strings.Cut(strings.TrimSpace(output), ";")
	return id, err
}

// drain waits until no job is left. It calls look after each time that it has asked.
func (q queue) drain(ctx context.Context, look func()) error {
	start := time.Now()
	answered := start
	for {
		left, err := q.count(ctx)
		look()
		switch {
		case err == nil && left == 0:
			return nil
		case err == nil:
			answered = time.Now()
		case time.Since(answered) > outage:
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pollInterval(time.Since(start))):
		}
	}
}

// pollInterval adds at most a tenth to a short wait, and spares the controller during a long one.
func pollInterval(waited time.Duration) time.Duration {
	return min(max(waited/10, time.Second/2), time.Minute)
}

// cancel returns once the jobs are gone, so that none writes beside a later sweep.
func (q queue) cancel(ctx context.Context) error {
	ctx, stop := context.WithTimeout(ctx, cancelWait)
	defer stop()
	if _, err := slurmCommand(ctx, "scancel", q.selection()...); err != nil {
		return err
	}
	if q.drain(ctx, func() {}) != nil {
		return errors.New("the cancelled jobs are still in the queue")
	}
	return nil
}

var arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks) *= *(\d+)`)

// maxArraySize is the largest number of jobs that the cluster takes in one array.
func maxArraySize(ctx context.Context) (int, error) {
	configuration, err := slurmCommand(ctx, "scontrol", "show", "config")
	if err != nil {
		return 0, err
	}
	size := 0
	for i, match := range arrayLimits.FindAllStringSubmatch(configuration, -1) {
		if limit, err := strconv.Atoi(match[1]); err == nil && (i == 0 || limit < size) {
			size = limit
		}
	}
	if size == 0 {
		return 0, errors.New("this cluster allows no job arrays (run the sweep without --slurm, inside one job)")
	}
	return size, nil
}

func slurmCommand(ctx context.Context, name string, arguments ...string) (string, error) {
	command := exec.CommandContext(ctx, name, arguments...)
	// A second Ctrl-C must not end scancel.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	// Users set these for their own listings, and they would hide jobs from ours.
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "SQUEUE_") && !strings.HasPrefix(variable, "SCANCEL_") {
			command.Env = append(command.Env, variable)
		}
	}
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s not found (--slurm needs Slurm's commands on PATH, as on a login node)", name)
	case err != nil:
		return "", fmt.Errorf("%s failed (%w): %s", name, err, strings.TrimSpace(complaints.String()))
	}
	return string(output), nil
}
