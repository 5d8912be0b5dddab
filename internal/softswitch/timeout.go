package softswitch

import (
	"container/heap"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// notificationSize is the size at which an idle timeout notification is sent
// and the next begun.
const notificationSize = 256 << 10

// timeout is the timer of an entry with an idle timeout.
type timeout struct {
	entry *p4v1.TableEntry
	live  *engine.Entry
	// due is the earliest that the entry can have idled. A hit does not move it:
	// the last hit is looked at only then, so packets pay nothing for timers.
	due   time.Time
	index int
}

func (t *timeout) duration() time.Duration { return time.Duration(t.entry.GetIdleTimeoutNs()) }

// timeouts holds a pipeline's timers. Its zero value is empty.
type timeouts struct {
	byKey map[string]*timeout
	queue timeoutQueue
	// checked is the time up to which idle entries have been reported.
	checked time.Time
}

// set starts, changes or stops an entry's timer. A write that keeps the timeout
// as it is leaves the timer running.
func (ts *timeouts) set(key string, entry *p4v1.TableEntry, live *engine.Entry) {
	if t := ts.byKey[key]; t != nil && t.entry.GetIdleTimeoutNs() == entry.GetIdleTimeoutNs() {
		t.entry = entry
		return
	}
	ts.remove(key)
	if entry.GetIdleTimeoutNs() == 0 {
		return
	}
	if ts.byKey == nil {
		ts.byKey = map[string]*timeout{}
	}
	t := &timeout{entry: entry, live: live}
	t.due = time.Now().Add(t.duration())
	ts.byKey[key] = t
	heap.Push(&ts.queue, t)
}

func (ts *timeouts) remove(key string) {
	if t := ts.byKey[key]; t != nil {
		heap.Remove(&ts.queue, t.index)
		delete(ts.byKey, key)
	}
}

// resume sets the timers by the last hits that the entries have inherited, so that
// a swap neither puts off a report nor repeats one that old has made.
func (ts *timeouts) resume(old *timeouts) {
	ts.checked = old.checked
	for _, t := range ts.queue {
		hit := t.live.LastHit()
		reported := max(ts.checked.Sub(hit), 0).Truncate(t.duration())
		t.due = hit.Add(reported).Add(t.duration())
	}
	heap.Init(&ts.queue)
}

// expired returns the entries that have idled, and starts their timers again.
func (ts *timeouts) expired(now time.Time) []*p4v1.TableEntry {
	var idle []*p4v1.TableEntry
	ts.checked = now
	for len(ts.queue) > 0 && !ts.queue[0].due.After(now) {
		t := ts.queue[0]
		if t.due = t.live.LastHit().Add(t.duration()); !t.due.After(now) {
			idle = append(idle, p4rt.IdleEntry(t.entry))
			t.due = now.Add(t.duration())
		}
		heap.Fix(&ts.queue, 0)
	}
	return idle
}

// expire tells the primaries of the entries that have idled.
func (s *Switch) expire() {
	s.control.Lock()
	defer s.control.Unlock()
	if s.running == nil {
		return
	}
	now := time.Now()
	for idle := s.running.timeouts.expired(now); len(idle) > 0; {
		count := 0
		for size := 0; count < len(idle) && size < notificationSize; count++ {
			size += proto.Size(idle[count])
		}
		s.notify(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_IdleTimeoutNotification{
			IdleTimeoutNotification: &p4v1.IdleTimeoutNotification{TableEntry: idle[:count], Timestamp: now.UnixNano()},
		}})
		idle = idle[count:]
	}
}

// timeoutQueue is a heap with the timer that is due first on top.
type timeoutQueue []*timeout

func (q timeoutQueue) Len() int           { return len(q) }
func (q timeoutQueue) Less(i, j int) bool { return q[i].due.Before(q[j].due) }

func (q timeoutQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *timeoutQueue) Push(x any) {
	t := x.(*timeout)
	t.index = len(*q)
	*q = append(*q, t)
}

func (q *timeoutQueue) Pop() any {
	last := len(*q) - 1
	t := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return t
}
