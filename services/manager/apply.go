package manager

import (
	"context"
	"errors"
	"fmt"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	"github.com/sublet-p4/sublet/internal/target"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func (m *manager) Apply(ctx context.Context, request *subletv1.ApplyRequest) (*subletv1.ApplyResponse, error) {
	summary, err := m.admit(ctx, func(c *change) error { return m.planApply(ctx, c, request.GetResources()) })
	if err != nil {
		return nil, err
	}
	return &subletv1.ApplyResponse{Changes: summary}, nil
}

func (m *manager) planApply(ctx context.Context, c *change, resources *subletv1.Resources) error {
	current, err := m.desired(ctx, c.fleet)
	if err != nil {
		return err
	}
	admitted, violations := admission.Check(current, resources)
	if len(violations) == 0 {
		violations = lackingDrivers(resources)
	}
	if len(violations) > 0 {
		return refusal(violations)
	}
	for _, d := range admitted.Change.GetDevices() {
		put(c, "device", store.Devices, c.fleet.Devices, d.GetName(), d)
	}
	for _, t := range admitted.Change.GetTenants() {
		put(c, "tenant", store.Tenants, c.fleet.Tenants, t.GetName(), t)
	}
	numbers := newNumbers(c)
	for _, s := range admitted.Change.GetSwitches() {
		name := resource.SwitchName(s)
		next, err := m.storeFiles(ctx, s, admitted.Programs[name])
		if err != nil {
			return rpc.StoreError(err)
		}
		if err := identify(next, c.fleet.Switches[name], numbers); err != nil {
			return err
		}
		put(c, "switch", store.Switches, c.fleet.Switches, name, next)
	}
	for _, link := range admitted.Change.GetLinks() {
		put(c, "link", store.Links, c.fleet.Links, resource.LinkName(link), link)
	}
	for _, link := range admitted.DroppedLinks {
		name := resource.LinkName(link)
		c.note("link", name, subletv1.Outcome_OUTCOME_DELETED, store.Links.Delete(name))
	}
	return nil
}

func lackingDrivers(resources *subletv1.Resources) []admission.Violation {
	var violations []admission.Violation
	for i, d := range resources.GetDevices() {
		if _, err := target.For(d.GetTarget()); err != nil {
			violations = append(violations, admission.Violation{Field: fmt.Sprintf("devices[%d].target", i), Message: err.Error()})
		}
	}
	return violations
}

// storeFiles moves a switch's files into blobs, and returns its record.
func (m *manager) storeFiles(ctx context.Context, s *subletv1.Switch, compiled *admission.Compiled) (*record.Switch, error) {
	r := &record.Switch{Spec: proto.CloneOf(s)}
	if compiled == nil {
		return r, nil
	}
	var errs [3]error
	r.ProgramDigest, errs[0] = m.Store.PutMessage(ctx, s.GetProgram())
	r.P4InfoDigest, errs[1] = m.Store.PutMessage(ctx, compiled.Info)
	r.Spec.Program.Files, r.Shares = nil, compiled.Shares
	if s.GetEntries() != nil {
		r.EntriesDigest, errs[2] = m.Store.PutMessage(ctx, &p4v1.WriteRequest{Updates: compiled.Entries})
		r.Spec.Entries.Content = nil
	}
	// Comments, layout and file names are gone from the printed form, so to edit
	// those costs a switch none of its entries.
	r.Meaning = store.Digest(append(printer.Print(compiled.IR), r.P4InfoDigest+r.EntriesDigest...))
	return r, errors.Join(errs[:]...)
}

// identify gives a record its uid, epoch and number, which it keeps from old where it can.
func identify(next, old *record.Switch, numbers *numbers) (err error) {
	next.Uid, next.Epoch, next.Number = old.GetUid(), old.GetEpoch(), old.GetNumber()
	if old == nil {
		next.Uid = store.NewID()
	}
	if old == nil || old.GetMeaning() != next.GetMeaning() {
		next.Epoch = store.NewID()
		next.Number, err = numbers.take(next.GetSpec().GetDevice())
	}
	return err
}

// numbers hands out switch numbers in turn, not the lowest free one: a packet that
// is still on its way from a switch that is gone must find no successor.
type numbers struct {
	admission *record.Admission
	taken     map[deviceNumber]bool
}

type deviceNumber struct {
	device string
	number uint32
}

func newNumbers(c *change) *numbers {
	n := &numbers{admission: c.admission, taken: map[deviceNumber]bool{}}
	for _, s := range c.fleet.Switches {
		n.taken[deviceNumber{s.GetSpec().GetDevice(), s.GetNumber()}] = true
	}
	return n
}

func (n *numbers) take(device string) (uint32, error) {
	for range compose.MaxNumber {
		n.admission.LastNumber = n.admission.LastNumber%compose.MaxNumber + 1
		if at := (deviceNumber{device, n.admission.LastNumber}); !n.taken[at] {
			n.taken[at] = true
			return at.number, nil
		}
	}
	return 0, status.Errorf(codes.ResourceExhausted, "device %s has no room for more than %d switches", device, compose.MaxNumber)
}
