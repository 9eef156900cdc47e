package sweep_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"seltzer/benchexec/internal/sweep"
)

func output(t *testing.T, name string, arguments ...string) string {
	t.Helper()
	text, err := exec.CommandContext(context.WithoutCancel(t.Context()), name, arguments...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, arguments, err, text)
	}
	return string(text)
}

// startCluster starts a cluster whose arrays hold three jobs, and points Slurm's commands at it.
func startCluster(t *testing.T) {
	t.Helper()
	const script = "../../../scripts/slurm"
	dir := t.TempDir()
	output(t, script, "start", dir, "MaxArraySize=3", "PartitionName=other Nodes=node", "PartitionName=short Nodes=node MaxTime=1")
	t.Cleanup(func() { output(t, script, "stop", dir) })
	t.Setenv("SLURM_CONF", filepath.Join(dir, "slurm.conf"))
	// A user's own listing must not hide the sweep's jobs from it.
	t.Setenv("SQUEUE_STATES", "COMPLETED")
}

// pretendRemote makes the cluster answer only as the cluster "far", and the local one seem empty.
// Slurm's own --clusters needs a database server.
func pretendRemote(t *testing.T) {
	t.Helper()
	const script = `#!/bin/sh
name=${0##*/} cluster=
[ $name != sbatch ] || cluster=$SBATCH_CLUSTERS
unset SBATCH_CLUSTERS
for word; do
	shift
	case $word in --clusters=*) cluster=${word#*=} ;; *) set -- "$@" "$word" ;; esac
done
[ "$cluster" = far ] || exit 0
PATH=${PATH#*:}
case $name in
sbatch) echo "$(sbatch "$@");far" ;;
squeue) echo "CLUSTER: far" && squeue "$@" ;;
*) $name "$@" ;;
esac
`
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol"} {
		must(t, os.Chmod(program(t, dir, name, script), 0o700))
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

func queued(t *testing.T) []string {
	t.Helper()
	return strings.Fields(output(t, "squeue", "--states=PD,R,CG", "--array", "--noheader", "--format=%i@%P"))
}

// withoutCosts drops what differs between any two runs of a task.
func withoutCosts(results *sweep.Results) *sweep.Results {
	results.Started = time.Time{}
	for i := range results.Tasks {
		task := &results.Tasks[i]
		task.CPUSeconds, task.MemoryBytes, task.WallSeconds, task.Timeline = 0, 0, 0, nil
	}
	return results
}

func TestSlurm(t *testing.T) {
	startCluster(t)

	t.Run("gives the local results though a job is cancelled", func(t *testing.T) {
		tasks, local := t.TempDir(), t.TempDir()
		dir := filepath.Join(t.TempDir(), "it's $(false) %j\n#SBATCH --hold")
		// This task is the first, and so in job 0.
		stalled := newStall(t, tasks, "$(touch ran) <script>.c")
		formula := program(t, tasks, "=1+1.c", twoBranches)
		arguments := []string{"../../../examples", stalled.path, formula}
		onSlurm := append([]string{"--slurm", "--partition=other", "--sbatch=--mem=300M"}, arguments...)

		startSweep(t, dir, append(onSlurm, "--no-wait")...).ends(0, "jobs: 3")
		stalled.awaitRun(t)
		startSweep(t, dir, arguments...).ends(2, "add --slurm")
		if jobs := strings.Join(queued(t), " "); !strings.Contains(jobs, "1_0@other") {
			t.Fatalf("job 1_0 is not in its partition: %s", jobs)
		}
		waiting := startSweep(t, dir, onSlurm...)
		output(t, "scancel", "1_0")
		waiting.ends(0, "Submitted job array", "0 failed, 0 pending")

		startSweep(t, local, arguments...).ends(0)
		got, want := withoutCosts(load(t, dir)), withoutCosts(load(t, local))
		if !reflect.DeepEqual(got, want) || got.Overall.Score == 0 {
			t.Errorf("on Slurm: %+v\nhere: %+v", got, want)
		}
		script, err := os.ReadFile(filepath.Join(dir, "slurm/job.sh"))
		must(t, err)
		if strings.Contains(string(script), "touch") || strings.Contains(string(script), "=1+1") {
			t.Errorf("a task's name is in the batch script:\n%s", script)
		}
	})

	t.Run("Ctrl-C cancels the jobs", func(t *testing.T) {
		dir, stalled := t.TempDir(), newStall(t, t.TempDir(), "a.c")
		waiting := startSweep(t, dir, stalled.path, "--slurm")
		stalled.awaitRun(t)
		must(t, waiting.Process.Signal(os.Interrupt))
		waiting.ends(1, "cancelled")
		if jobs := queued(t); len(jobs) > 0 {
			t.Errorf("still in the queue: %q", jobs)
		}
		stalled.awaitEnd(t)
		expectOutcomes(t, dir, "a.c pending 0")
	})

	t.Run("jobs that cannot start are reported", func(t *testing.T) {
		dir, task := t.TempDir(), program(t, t.TempDir(), "a.c", twoBranches)
		// Slurm gives such a job the reason PartitionTimeLimit at one time, and PartitionConfig at another.
		startSweep(t, dir, task, "--slurm", "--partition=short").ends(1, "can never start: PENDING, Partition", "cancelled")
		startSweep(t, dir, task, "--slurm", "--sbatch=--hold").ends(1, "JobHeldUser", "scontrol release")
		held := queued(t)
		if len(held) != 1 {
			t.Fatalf("the held job should be alone in the queue: %q", held)
		}
		output(t, "scontrol", "release", strings.TrimSuffix(held[0], "@main"))
		startSweep(t, dir, task, "--slurm").ends(0, "1 done")
	})

	t.Run("jobs are followed to another cluster", func(t *testing.T) {
		pretendRemote(t)
		dir, task := t.TempDir(), program(t, t.TempDir(), "a.c", twoBranches)
		startSweep(t, dir, task, "--slurm", "--sbatch=--clusters=far", "--sbatch=--hold", "--no-wait").ends(0, "on far")
		startSweep(t, dir, task, "--slurm").ends(1, "in the queue", "scontrol --clusters=far release")
		output(t, "scancel", "--clusters=far", "--me")
		t.Setenv("SBATCH_CLUSTERS", "far")
		waiting := startSweep(t, dir, task, "--slurm")
		if waiting.ends(0, "1 done"); strings.Count(waiting.output.String(), "Submitted") != 1 {
			t.Errorf("the jobs were lost from sight:\n%s", &waiting.output)
		}
	})

	t.Run("faults of the cluster end the sweep", func(t *testing.T) {
		dir, task := t.TempDir(), program(t, t.TempDir(), "a.c", twoBranches)
		startSweep(t, dir, task, "--slurm", "--partition=absent").ends(1, "invalid partition")
		// A job that cannot open its log dies at once.
		startSweep(t, dir, task, "--slurm", "--sbatch=--output="+dir+"/absent/log").ends(1, "lost 3 times")
		startSweep(t, dir, task).ends(0, "1 done")
	})
}
