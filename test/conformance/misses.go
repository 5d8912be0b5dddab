package conformance

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Subject is one program under one figure.
type Subject struct{ Figure, Program string }

// Miss says how many of a subject's trials are known to fail, and why.
type Miss struct {
	Count int
	Cause string
}

// Misses is the list of all that is known to fall short.
type Misses map[Subject]Miss

var missLine = regexp.MustCompile(`^(\S+)\s+(\S+)\s+([1-9]\d{0,8})\s+(\S.*)$`)

// ParseMisses reads lines of the form "FIGURE PROGRAM COUNT CAUSE". It passes over
// those that are empty or start with "#".
func ParseMisses(text string) (Misses, error) {
	misses := Misses{}
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		fields := missLine.FindStringSubmatch(line)
		if fields == nil {
			return nil, fmt.Errorf("line %d: want a figure, a program, the number of failures and their cause", i+1)
		}
		subject := Subject{Figure: fields[1], Program: fields[2]}
		if _, listed := misses[subject]; listed {
			return nil, fmt.Errorf("line %d: %s is listed twice under %s", i+1, subject.Program, subject.Figure)
		}
		count, _ := strconv.Atoi(fields[3]) // The pattern allows only digits that fit.
		misses[subject] = Miss{Count: count, Cause: fields[4]}
	}
	return misses, nil
}
