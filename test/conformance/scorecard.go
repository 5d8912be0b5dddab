package conformance

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
)

// Figure is a share of trials that must pass.
type Figure struct {
	// Name is the word for the figure in the list of misses.
	Name  string
	Title string
	// Floor is the least share, in percent, whatever the list of misses excuses.
	Floor int
}

// Scorecard gathers the outcomes of trials. It is safe for concurrent use.
type Scorecard struct {
	figures []Figure
	misses  Misses

	mutex    sync.Mutex // covers outcomes
	outcomes map[Subject][]error
}

// NewScorecard returns an empty scorecard that expects exactly the given misses.
func NewScorecard(misses Misses, figures ...Figure) *Scorecard {
	return &Scorecard{figures: figures, misses: misses, outcomes: map[Subject][]error{}}
}

// Record takes the outcomes of all a program's trials under a figure, nil for
// each that passed. It returns an error unless as many failed as are listed.
func (s *Scorecard) Record(figure Figure, program string, outcomes ...error) error {
	subject := Subject{Figure: figure.Name, Program: program}
	s.mutex.Lock()
	s.outcomes[subject] = outcomes
	s.mutex.Unlock()

	switch failed, listed := failures(outcomes), s.misses[subject]; {
	case failed > listed.Count:
		return fmt.Errorf("%s %s: %d fail, and %d are listed as misses:\n%w", figure.Name, program, failed, listed.Count, errors.Join(outcomes...))
	case failed < listed.Count:
		return fmt.Errorf("%s %s: %d fail, but %d are listed as misses; correct the list, which says: %s", figure.Name, program, failed, listed.Count, listed.Cause)
	}
	return nil
}

func failures(outcomes []error) (count int) {
	for _, err := range outcomes {
		if err != nil {
			count++
		}
	}
	return count
}

func (s *Scorecard) tally(figure Figure) (passed, total int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for subject, outcomes := range s.outcomes {
		if subject.Figure == figure.Name {
			passed += len(outcomes) - failures(outcomes)
			total += len(outcomes)
		}
	}
	return passed, total
}

// Verdict is for when all trials are recorded. It returns an error if a figure has
// no trials or is below its floor, or if a listed miss was never tried.
func (s *Scorecard) Verdict() error {
	var faults []error
	for _, figure := range s.figures {
		if passed, total := s.tally(figure); total == 0 || passed*100 < total*figure.Floor {
			faults = append(faults, fmt.Errorf("%s: %d of %d is below the floor of %d%%", figure.Name, passed, total, figure.Floor))
		}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for subject := range s.misses {
		if _, tried := s.outcomes[subject]; !tried {
			faults = append(faults, fmt.Errorf("%s %s is listed as a miss, but there is no such trial", subject.Figure, subject.Program))
		}
	}
	slices.SortFunc(faults, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return errors.Join(faults...)
}

// String returns the figures as a table.
func (s *Scorecard) String() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, figure := range s.figures {
		passed, total := s.tally(figure)
		// Rounding down keeps a share with misses below 100%.
		tenths := passed * 1000 / max(total, 1)
		fmt.Fprintf(table, "%s\t%4d of %4d\t%3d.%d%%\t(floor %d%%)\n", figure.Title, passed, total, tenths/10, tenths%10, figure.Floor)
	}
	_ = table.Flush() // A strings.Builder takes every write.
	return text.String()
}
