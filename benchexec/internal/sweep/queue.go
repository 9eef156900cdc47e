package sweep

import (
	"bytes"
	"cmp"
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

	"github.com/kballard/go-shellquote"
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
	// clusters is a list for --clusters, or empty for the local cluster.
	clusters string
}

func (q *queue) selection() []string {
	options := []string{"--name=" + q.name, "--user=" + strconv.Itoa(os.Getuid())}
	if q.clusters != "" {
		options = append(options, "--clusters="+q.clusters)
	}
	return options
}

// command spells one of Slurm's commands on these jobs, for the user to type.
func (q *queue) command(name string) string {
	return shellquote.Join(append([]string{name}, q.selection()...)...)
}

// list returns the jobs that wait, run or are about to end.
func (q *queue) list(ctx context.Context) ([]queuedJob, error) {
	output, err := slurmCommand(ctx, "squeue", append(q.selection(), "--all", "--array", "--noheader", "--format=%F|%T|%r")...)
	var jobs []queuedJob
	for line := range strings.Lines(output) {
		// With --clusters, a line with the cluster's name may come first.
		if fields := strings.SplitN(strings.TrimSpace(line), "|", 3); len(fields) == 3 {
			jobs = append(jobs, queuedJob{array: fields[0], state: fields[1], reason: fields[2]})
		}
	}
	return jobs, err
}

// submit turns the queue to the cluster that took the jobs.
func (q *queue) submit(ctx context.Context, options []string, script string) (id string, err error) {
	output, err := slurmCommand(ctx, "sbatch", append(options, "--job-name="+q.name, "--parsable", script)...)
	if err == nil {
		// A site's filter may print lines before the reply.
		output = strings.TrimSpace(output)
		id, q.clusters, _ = strings.Cut(output[strings.LastIndexByte(output, '\n')+1:], ";")
	}
	return id, err
}

// drain waits until no job is left. It calls look with each answer, and ends with the error of that.
func (q *queue) drain(ctx context.Context, look func([]queuedJob) error) error {
	start := time.Now()
	answered := start
	for {
		left, err := q.list(ctx)
		if err == nil {
			if err := look(left); err != nil || len(left) == 0 {
				return err
			}
			answered = time.Now()
		} else if time.Since(answered) > outage {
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
func (q *queue) cancel(ctx context.Context) error {
	ctx, stop := context.WithTimeout(ctx, cancelWait)
	defer stop()
	if _, err := slurmCommand(ctx, "scancel", q.selection()...); err != nil {
		return err
	}
	if q.drain(ctx, func([]queuedJob) error { return nil }) != nil {
		return errors.New("the cancelled jobs are still in the queue")
	}
	return nil
}

var arrayLimits = regexp.MustCompile(`(?i)\b(?:MaxArraySize|max_array_tasks) *= *(\d+)`)

var clustersOption = regexp.MustCompile(`^(?:-M|--clusters?=)(.+)$`)

// askedClusters returns the clusters among which sbatch will choose, or nothing for the local one.
func askedClusters(options []string) string {
	clusters := cmp.Or(os.Getenv("SLURM_CLUSTERS"), os.Getenv("SBATCH_CLUSTERS"))
	for _, option := range options {
		if match := clustersOption.FindStringSubmatch(option); match != nil {
			clusters = match[1]
		}
	}
	return clusters
}

// maxArraySize is the largest number of jobs that each of the clusters takes in one array.
func maxArraySize(ctx context.Context, clusters string) (int, error) {
	var configurations strings.Builder
	for cluster := range strings.SplitSeq(clusters, ",") {
		arguments := []string{"show", "config"}
		// scontrol asks one cluster at a time. For "all", the local one has to speak.
		if cluster != "" && cluster != "all" {
			arguments = append([]string{"--clusters=" + cluster}, arguments...)
		}
		configuration, err := slurmCommand(ctx, "scontrol", arguments...)
		if err != nil {
			return 0, err
		}
		configurations.WriteString(configuration)
	}
	size := 0
	for i, match := range arrayLimits.FindAllStringSubmatch(configurations.String(), -1) {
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
		elsewhere := name != "sbatch" && strings.HasPrefix(variable, "SLURM_CLUSTERS=")
		if !strings.HasPrefix(variable, "SQUEUE_") && !strings.HasPrefix(variable, "SCANCEL_") && !elsewhere {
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
