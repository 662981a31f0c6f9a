package compact

import (
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/core"
)

const (
	// maxQueued bounds the blocks that wait for their turn, however many ask for each.
	// Beyond it a block joins when it is next asked for and there is room.
	maxQueued = 1 << 14
	// A job that nobody has asked about for abandonedAfter loses its place to those
	// behind it. A request waits for maxWait, so a connection holds only a few places.
	abandonedAfter = 15 * time.Second
	// A job's outcome is kept for its readers for up to maxLease, so that the next job
	// does not evict it unread. Once it has been read, a pause of idleLease ends that.
	maxLease  = 3 * time.Second
	idleLease = 500 * time.Millisecond
)

// A job makes one tree. Its queue's lock guards the times.
type job struct {
	commitment core.Hash
	done       chan struct{}
	err        error // set before done is closed

	asked, finished, read time.Time
}

func (j *job) isFinished() bool { return !j.finished.IsZero() }

func (j *job) isLeased() bool {
	idle := !j.read.IsZero() && time.Since(j.read) >= idleLease
	return j.isFinished() && time.Since(j.finished) < maxLease && !idle
}

// A queue serves blocks in the order in which they were first asked for.
type queue struct {
	arrived chan struct{}

	mu      sync.Mutex
	waiting []*job             // the first may be running
	jobs    map[core.Hash]*job // waiting or leased
}

func newQueue() *queue { return &queue{arrived: make(chan struct{}, 1), jobs: map[core.Hash]*job{}} }

// join returns the block's job, or nil if the queue is full. A failure stands for as
// long as its lease, so that a reader who was not waiting just then hears of it.
func (q *queue) join(commitment core.Hash) *job {
	q.mu.Lock()
	defer q.mu.Unlock()
	j := q.jobs[commitment]
	stands := j != nil && (!j.isFinished() || j.err != nil && j.isLeased())
	if !stands {
		if len(q.waiting) == maxQueued {
			return nil
		}
		j = &job{commitment: commitment, done: make(chan struct{})}
		q.jobs[commitment] = j
		q.waiting = append(q.waiting, j)
		select {
		case q.arrived <- struct{}{}:
		default:
		}
	}
	j.asked = time.Now()
	return j
}

// touch notes that a block's tree has been read.
func (q *queue) touch(commitment core.Hash) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if j := q.jobs[commitment]; j != nil {
		j.read = time.Now()
	}
}

// ahead counts the jobs up to and including j, which is nil if it found no room.
func (q *queue) ahead(j *job) int {
	q.mu.Lock()
	defer q.mu.Unlock()
	if j == nil {
		return len(q.waiting) + 1
	}
	return max(slices.Index(q.waiting, j), 0) + 1 // it may have just finished
}

// first returns the job to run, or nil.
func (q *queue) first() *job {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) > 1 && time.Since(q.waiting[0].asked) > abandonedAfter {
		delete(q.jobs, q.waiting[0].commitment)
		q.waiting = q.waiting[1:]
	}
	if len(q.waiting) == 0 {
		return nil
	}
	return q.waiting[0]
}

// finish ends the first job.
func (q *queue) finish(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	j := q.waiting[0]
	q.waiting = q.waiting[1:]
	j.err, j.finished = err, time.Now()
	close(j.done)
	time.AfterFunc(maxLease, func() { q.release(j) })
}

func (q *queue) release(j *job) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.jobs[j.commitment] == j {
		delete(q.jobs, j.commitment)
	}
}

func (q *queue) isLeased(commitment core.Hash) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	j := q.jobs[commitment]
	return j != nil && j.isLeased()
}
