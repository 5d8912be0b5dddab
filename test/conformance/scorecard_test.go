package conformance

import (
	"errors"
	"strings"
	"testing"
)

func wantFault(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestTheListOfMissesMustBeExact(t *testing.T) {
	const listed = "# A comment.\n\ncases one 1 it is slow\n"
	failed := errors.New("dropped")
	for name, test := range map[string]struct {
		list            string
		outcomes        []error
		record, verdict string
	}{
		"all pass":           {"", []error{nil}, "", ""},
		"as listed":          {listed, []error{nil, failed}, "", ""},
		"not listed":         {"", []error{nil, failed}, "1 fail, and 0 are listed as misses:\ndropped", ""},
		"more than listed":   {listed, []error{nil, nil, failed, failed}, "2 fail, and 1 are listed", ""},
		"mended":             {listed, []error{nil}, "correct the list, which says: it is slow", ""},
		"unknown program":    {"cases two 1 gone", []error{nil}, "", "cases two is listed as a miss, but there is no such trial"},
		"unknown figure":     {"case one 1 misspelt", []error{nil}, "", "case one is listed as a miss"},
		"listed but too low": {listed, []error{failed}, "", "0 of 1 is below the floor of 50%"},
		"nothing tried":      {"", nil, "", "0 of 0 is below the floor"},
	} {
		t.Run(name, func(t *testing.T) {
			misses, err := ParseMisses(test.list)
			wantFault(t, err, "")
			figure := Figure{Name: "cases", Floor: 50}
			card := NewScorecard(misses, figure)
			wantFault(t, card.Record(figure, "one", test.outcomes...), test.record)
			wantFault(t, card.Verdict(), test.verdict)
		})
	}
}

func TestAMissNeedsACountAndACauseAndIsListedOnce(t *testing.T) {
	for list, want := range map[string]string{
		"cases one 1":                    "line 1: want a figure",
		"cases one slow":                 "line 1: want a figure",
		"\ncases one 0 slow":             "line 2: want a figure",
		"cases one 1 a\ncases one 2 b\n": "line 2: one is listed twice under cases",
	} {
		_, err := ParseMisses(list)
		wantFault(t, err, want)
	}
}

func TestAShareIsRoundedDown(t *testing.T) {
	figure := Figure{Name: "cases", Title: "cases pass", Floor: 99}
	card := NewScorecard(Misses{{"cases", "one"}: {Count: 1}}, figure)
	wantFault(t, card.Record(figure, "one", append(make([]error, 2999), errors.New("dropped"))...), "")
	if got, want := card.String(), "cases pass  2999 of 3000   99.9%  (floor 99%)\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
