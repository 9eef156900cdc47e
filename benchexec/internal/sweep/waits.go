package sweep

import (
	"fmt"
	"regexp"
	"slices"
	"time"
)

// A queuedJob is one line of squeue.
type queuedJob struct{ array, state, reason string }

var (
	// heldReason also matches the reasons in words, such as "launch failed requeued held".
	heldReason = regexp.MustCompile(`Held|\bheld\b|^JobHold|^ReservationDeleted$`)
	// hopelessReason matches what the job itself asks for and cannot have. Limits on all of a user's jobs,
	// and a partition that is down, pass with time. So may PartitionNodeLimit, which also stands for nodes that are down.
	hopelessReason = regexp.MustCompile(`^(Partition(TimeLimit|Config|M..Nodes)|BadConstraints|MaxMemPerLimit|` +
		`DependencyNeverSatisfied|(QOS|Account)NotAllowed|Invalid(QOS|Account)|(QOS|Assoc)Max\w*Per(Job|Node)(Limit)?|QOSMin\w+)$`)
)

func (j queuedJob) held() bool {
	return j.state == "PENDING" && heldReason.MatchString(j.reason) ||
		slices.Contains([]string{"REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}, j.state)
}

func (j queuedJob) canRun() bool {
	return !j.held() && (j.state != "PENDING" || !hopelessReason.MatchString(j.reason))
}

// patience is how long a reason must last to be believed. A controller may call an account invalid
// merely because it has not heard of it yet.
func (j queuedJob) patience() time.Duration {
	if j.reason == "InvalidAccount" || j.reason == "InvalidQOS" {
		return 10 * time.Minute
	}
	return time.Second / 4
}

// A standstillError says that no job can run. It has one of the jobs, a held one if there is any.
type standstillError struct{ queuedJob }

func (e *standstillError) Error() string {
	what := "can never start"
	if e.held() {
		what = "are held"
	}
	return fmt.Sprintf("the Slurm jobs of array %s %s: %s, %s", e.array, what, e.state, e.reason)
}

// waits follows why jobs do not run.
type waits struct {
	note  func(string)
	shown map[queuedJob]bool
	// stuck is the job that stood for a standstill at the last look, and since when it has.
	stuck queuedJob
	since time.Time
}

func newWaits(note func(string)) *waits { return &waits{note: note, shown: map[queuedJob]bool{}} }

// show notes each state and reason once for each array.
func (w *waits) show(jobs []queuedJob) {
	counts := map[queuedJob]int{}
	for _, job := range jobs {
		counts[job]++
	}
	for _, job := range jobs {
		waiting := job.held() || job.state == "SUSPENDED" || job.state == "STOPPED" || job.state == "PENDING" && job.reason != "None"
		if waiting && !w.shown[job] {
			w.shown[job] = true
			w.note(fmt.Sprintf("Jobs of array %s that wait (%s, %s): %d.", job.array, job.state, job.reason, counts[job]))
		}
	}
}

// standstill returns a *standstillError once no job has been able to run for long enough.
func (w *waits) standstill(jobs []queuedJob, now time.Time) error {
	if len(jobs) == 0 || slices.ContainsFunc(jobs, queuedJob.canRun) {
		w.stuck = queuedJob{}
		return nil
	}
	if job := jobs[max(slices.IndexFunc(jobs, queuedJob.held), 0)]; job != w.stuck {
		w.stuck, w.since = job, now
	}
	if now.Sub(w.since) < w.stuck.patience() {
		return nil
	}
	return &standstillError{w.stuck}
}
