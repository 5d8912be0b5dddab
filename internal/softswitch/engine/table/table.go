// Package table holds what a control plane configures for lookups: tables,
// action profiles and value sets.
//
// Those of one pipeline share a lock. Control methods take it themselves, and a
// packet holds it for reading around the methods that say so.
package table

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/lookup"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
)

// Signature is an action that a table can run.
type Signature struct {
	Name string
	// Widths are those of the scalars of the action's parameters.
	Widths []int
}

// Bound is an action by its index in a table's Actions, or NoAction, with its data.
type Bound struct {
	Action int
	Data   []uint64
}

// NoAction is the action of an empty group.
const NoAction = -1

// Clock tells the time since Start.
type Clock struct {
	Start time.Time
	Now   func() time.Duration
}

// Spec is what a program says about a table.
type Spec struct {
	Layout lookup.Layout
	// Prefixes tells which fields are of kind lpm.
	Prefixes []bool
	// Prioritized orders entries by priority. Otherwise the most specific one wins.
	Prioritized bool
	Actions     []Signature
	Default     Bound
	// Profile is nil unless entries may name members and groups.
	Profile *Profile
	// Counted, Metered and Timed give each entry a counter, a meter and a last hit.
	Counted, Metered, Timed bool
	Clock                   Clock
}

// Table is a match-action table. It enforces neither its size nor const.
type Table struct {
	spec    Spec
	actions map[string]int
	// seat is the table's index among those that share its profile.
	seat int

	// mu covers entries, and what each entry does.
	mu      *sync.RWMutex
	entries lookup.Classifier[Entry]
	miss    Entry
}

// Entry is the state of an entry of a table.
type Entry struct {
	behaviour
	// inline holds short action data, which spares a lookup in a large table one cache miss.
	inline  [3]uint64
	table   *Table
	counter resource.Counter
	meter   resource.Meter
	lastHit atomic.Int64
}

// behaviour is what an entry does: its member's or group's action if it has
// one of these, and otherwise call.
type behaviour struct {
	call   Bound
	member *member
	group  *group
}

// New returns an empty table that changes under mu. All the tables of a profile
// are made before the profile gets a member.
func New(mu *sync.RWMutex, spec Spec) *Table {
	t := &Table{spec: spec, mu: mu, actions: map[string]int{}}
	for i := len(spec.Actions) - 1; i >= 0; i-- {
		t.actions[spec.Actions[i].Name] = i
	}
	t.miss.table, t.miss.call = t, spec.Default
	if spec.Profile != nil {
		t.seat = len(spec.Profile.tables)
		spec.Profile.tables = append(spec.Profile.tables, t)
	}
	return t
}

func (t *Table) rank(p lookup.Pattern, priority int32) int64 {
	if t.spec.Prioritized {
		return int64(priority)
	}
	return int64(p.Specificity())
}

func (t *Table) identify(key Key) (lookup.Pattern, int64, error) {
	p, err := pattern(t.spec.Layout, key.Matches, t.spec.Prefixes)
	return p, t.rank(p, key.Priority), err
}

// Preload adds an entry that the program gives, before the table is in use. Of
// two with one key, the first stays.
func (t *Table) Preload(p lookup.Pattern, priority int32, call Bound) {
	if entry := t.entries.Insert(p, t.rank(p, priority)); entry != nil {
		entry.table, entry.call = t, call
	}
}

// Insert adds an entry.
func (t *Table) Insert(key Key, action Action) (*Entry, error) {
	p, rank, err := t.identify(key)
	if err != nil {
		return nil, err
	}
	now := t.spec.Clock.Now()
	t.mu.Lock()
	defer t.mu.Unlock()
	b, err := t.resolve(action)
	if err != nil {
		return nil, err
	}
	entry := t.entries.Insert(p, rank)
	if entry == nil {
		return nil, fmt.Errorf("the entry %w", resource.ErrExists)
	}
	entry.table = t
	entry.behave(b)
	entry.Touch(now)
	return entry, nil
}

var errNoEntry = fmt.Errorf("the entry was %w", resource.ErrNotFound)

// Modify changes an entry's action, and keeps its counter, meter and last hit.
func (t *Table) Modify(key Key, action Action) error {
	p, rank, err := t.identify(key)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	entry := t.entries.Find(p, rank)
	if entry == nil {
		return errNoEntry
	}
	return t.change(entry, action)
}

func (t *Table) change(entry *Entry, action Action) error {
	b, err := t.resolve(action)
	if err == nil {
		entry.behave(b)
	}
	return err
}

// Delete removes an entry.
func (t *Table) Delete(key Key) error {
	p, rank, err := t.identify(key)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	entry := t.entries.Delete(p, rank)
	if entry == nil {
		return errNoEntry
	}
	entry.behave(behaviour{})
	return nil
}

// Find returns the entry with that key, which may be the program's own, or nil.
func (t *Table) Find(key Key) *Entry {
	p, rank, err := t.identify(key)
	if err != nil {
		return nil
	}
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.entries.Find(p, rank)
}

// SetDefault sets the action of a miss. With nil, it restores the program's.
func (t *Table) SetDefault(action Action) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if action == nil {
		t.miss.behave(behaviour{call: t.spec.Default})
		return nil
	}
	return t.change(&t.miss, action)
}

// Default returns the entry that stands for a miss.
func (t *Table) Default() *Entry { return &t.miss }

// Inherit takes over the counter, the meter's tokens and the last hit of each
// entry that old has too, and of the default entry.
func (t *Table) Inherit(old *Table) {
	if t == old || !slices.Equal(t.spec.Layout.Fields, old.spec.Layout.Fields) {
		return
	}
	lag := t.spec.Clock.Start.Sub(old.spec.Clock.Start)
	take := func(entry, previous *Entry) {
		entry.counter.Inherit(&previous.counter)
		entry.meter.Inherit(&previous.meter, lag)
		if old.spec.Timed {
			entry.lastHit.Store(previous.lastHit.Load() - int64(lag))
		}
	}
	t.mu.RLock()
	defer t.mu.RUnlock()
	old.mu.RLock()
	defer old.mu.RUnlock()
	take(&t.miss, &old.miss)
	if t.spec.Counted || t.spec.Metered || t.spec.Timed {
		t.entries.Join(&old.entries, take)
	}
}

// Lookup returns the entry that matches key, or the default one. The caller
// holds the lock for reading.
func (t *Table) Lookup(key []uint64) (entry *Entry, hit bool) {
	if entry := t.entries.Lookup(key); entry != nil {
		return entry, true
	}
	return &t.miss, false
}

// behave changes what the entry does, and keeps count of who uses members and groups.
func (e *Entry) behave(b behaviour) {
	e.use(-1)
	if len(b.call.Data) <= len(e.inline) {
		b.call.Data = append(e.inline[:0], b.call.Data...)
	}
	e.behaviour = b
	e.use(1)
}

func (b behaviour) use(change int) {
	if b.member != nil {
		b.member.uses += change
	}
	if b.group != nil {
		b.group.uses += change
	}
}

// Grouped reports whether Action needs a hash. The caller holds the lock for reading.
func (e *Entry) Grouped() bool { return e.group != nil }

// Action returns what the entry does. hash chooses among a group's members. The
// caller holds the lock for reading.
func (e *Entry) Action(hash uint64) (action int, data []uint64) {
	chosen := e.member
	if e.group != nil {
		if chosen = e.group.choose(hash); chosen == nil {
			return NoAction, nil
		}
	}
	call := &e.call
	if chosen != nil {
		call = &chosen.calls[e.table.seat]
	}
	return call.Action, call.Data
}

// Counter returns the entry's direct counter, or nil if the table has none.
func (e *Entry) Counter() *resource.Counter {
	if !e.table.spec.Counted {
		return nil
	}
	return &e.counter
}

// Meter returns the entry's direct meter, or nil if the table has none.
func (e *Entry) Meter() *resource.Meter {
	if !e.table.spec.Metered {
		return nil
	}
	return &e.meter
}

// Touch records a hit at a time of the table's clock.
func (e *Entry) Touch(now time.Duration) { e.lastHit.Store(int64(now)) }

// LastHit returns when the entry was last hit, or else inserted. Hits are
// recorded only in a table with support_timeout.
func (e *Entry) LastHit() time.Time {
	return e.table.spec.Clock.Start.Add(time.Duration(e.lastHit.Load()))
}
