package p4rt_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func low(n uint64) *p4v1.Uint128 { return &p4v1.Uint128{Low: n} }

func TestWhoIsToldWhatInAnElection(t *testing.T) {
	var election p4rt.Election
	for i, step := range []struct {
		controller string
		id         *p4v1.Uint128
		leaves     bool
		told       string
	}{
		{controller: "standby", told: "standby:NotFound:unset"},
		{controller: "a", id: low(0), told: "standby:AlreadyExists:0 a:OK:0"},
		{controller: "standby", leaves: true},
		{controller: "b", id: low(5), told: "a:AlreadyExists:5 b:OK:5"},
		{controller: "a", id: low(4), told: "a:AlreadyExists:5"},
		{controller: "a", id: low(4), told: "a:AlreadyExists:5"},
		{controller: "b", id: low(5), told: "a:AlreadyExists:5 b:OK:5"},
		{controller: "b", id: low(3), told: "a:NotFound:5 b:NotFound:5"},
		{controller: "a", id: low(5), told: "b:AlreadyExists:5 a:OK:5"},
		{controller: "a", leaves: true, told: "b:NotFound:5"},
		{controller: "b", id: &p4v1.Uint128{High: 1}, told: "b:OK:18446744073709551616"},
	} {
		next := election.Withdraw(step.controller)
		if !step.leaves {
			var err error
			next, err = election.Place(step.controller, step.id)
			must(t, err)
		}
		var told []string
		for _, controller := range p4rt.Audience(election, next) {
			notice := next.Notice(1, "", controller).GetArbitration()
			told = append(told, fmt.Sprintf("%s:%s:%s", controller, codes.Code(notice.GetStatus().GetCode()), p4rt.ElectionIDOf(notice.GetElectionId())))
		}
		if got := strings.Join(told, " "); got != step.told {
			t.Fatalf("step %d: told %q, want %q", i, got, step.told)
		}
		election = next
	}
}

func TestOnlyALivePrimaryMayWrite(t *testing.T) {
	election, err := p4rt.Election{}.Place("a", low(2))
	must(t, err)
	must(t, election.Authorize("", low(2)))
	wantCode(t, election.Authorize("", low(3)), codes.PermissionDenied)
	wantCode(t, election.Authorize("", nil), codes.PermissionDenied)
	wantCode(t, election.Withdraw("a").Authorize("", low(2)), codes.PermissionDenied)
	wantCode(t, p4rt.Election{}.Authorize("", nil), codes.PermissionDenied)
	wantCode(t, p4rt.Election{}.Authorize("unheard-of", low(2)), codes.NotFound)
}

func TestFinsyRecognisesTheErrorsThatItActsOn(t *testing.T) {
	election, err := p4rt.Election{}.Place("a", low(2))
	must(t, err)
	_, err = election.Place("b", low(2))
	wantCode(t, err, codes.InvalidArgument)
	wantEqual(t, regexp.MustCompile(`(?i)election id .*\b(used|exists)\b`).MatchString(err.Error()), true)
	wantCode(t, p4rt.ErrNoPipeline, codes.FailedPrecondition)
	wantEqual(t, regexp.MustCompile(`(?i)no .*\bforwarding pipeline config`).MatchString(p4rt.ErrNoPipeline.Error()), true)
}

func TestAStreamKeepsItsDeviceAndRole(t *testing.T) {
	first := parse[p4v1.MasterArbitrationUpdate](t, `device_id: 1 role { name: "r" }`)
	for next, want := range map[string]codes.Code{
		`device_id: 1 role { name: "r" }`:           codes.OK,
		`device_id: 2 role { name: "r" }`:           codes.FailedPrecondition,
		`device_id: 1`:                              codes.FailedPrecondition,
		`device_id: 1 role { name: "r" config {} }`: codes.InvalidArgument,
	} {
		wantCode(t, p4rt.CheckBid(first, parse[p4v1.MasterArbitrationUpdate](t, next)), want)
	}
}

func TestARoleHasABoundedNumberOfControllers(t *testing.T) {
	var election p4rt.Election
	var err error
	for i := range p4rt.MaxControllers {
		election, err = election.Place(fmt.Sprint(i), nil)
		must(t, err)
	}
	_, err = election.Place("0", low(1))
	must(t, err)
	_, err = election.Place("one too many", nil)
	wantCode(t, err, codes.ResourceExhausted)
}
