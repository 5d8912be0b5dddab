package composer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// compose writes the generation for a placement. A switch that is at fault is left
// out, so that it blocks nobody else's change. An error is the store's.
func (c *composer) compose(ctx context.Context, device *subletv1.Device, placement *store.Placement) (*record.Composition, error) {
	composition := &record.Composition{Input: placement.Input, SwitchInputs: placement.SwitchInputs, Refusals: map[string]string{}}
	input := compose.Device{CPUPort: resource.CPUPort(device), Links: resource.ComposeLinks(placement.Links), Grants: placement.Grants}
	programs, uids := map[string]*p4.Program{}, map[string]string{}
	for _, s := range placement.Switches {
		if s.GetProgramDigest() == "" {
			continue
		}
		program, err := c.program(ctx, s, programs)
		if _, isRefused := errors.AsType[source.Diagnostics](err); isRefused || errors.Is(err, store.ErrDamaged) {
			composition.Refusals[s.GetUid()] = err.Error()
			continue
		} else if err != nil {
			return nil, err
		}
		input.Switches = append(input.Switches, resource.ComposeSwitch(s.GetSpec(), s.GetNumber(), program))
		uids[resource.SwitchName(s.GetSpec())] = s.GetUid()
	}
	c.programs = programs

	result, refusals, err := composeWithoutFaulty(input)
	for _, refusal := range refusals {
		composition.Refusals[uids[refusal.Switch]] = refusal.Err.Error()
	}
	if err != nil {
		composition.Error = err.Error()
		return composition, nil //nolint:nilerr // The failure is the result: the same input would fail again.
	}
	placed := slices.DeleteFunc(slices.Clone(placement.Switches), func(s *record.Switch) bool { return composition.Refusals[s.GetUid()] != "" })
	composition.GenerationDigest, err = c.write(ctx, result, placed)
	return composition, err
}

func composeWithoutFaulty(input compose.Device) (result *compose.Result, refusals []*compose.SwitchError, err error) {
	for {
		result, err = compose.Compose(input)
		refusal, ok := errors.AsType[*compose.SwitchError](err)
		if !ok {
			return result, refusals, err
		}
		i := slices.IndexFunc(input.Switches, func(s compose.Switch) bool { return s.Name == refusal.Switch })
		if i < 0 {
			return nil, refusals, err
		}
		input.Switches, refusals = slices.Delete(input.Switches, i, i+1), append(refusals, refusal)
	}
}

// program compiles a switch's program, unless this or the last generation has it.
func (c *composer) program(ctx context.Context, s *record.Switch, programs map[string]*p4.Program) (*p4.Program, error) {
	digest := s.GetProgramDigest()
	program := cmp.Or(programs[digest], c.programs[digest])
	if program == nil {
		var err error
		if program, err = c.Store.Program(ctx, s); err != nil {
			return nil, err
		}
	}
	programs[digest] = program
	return program, nil
}

func (c *composer) write(ctx context.Context, result *compose.Result, switches []*record.Switch) (string, error) {
	layout, err := result.Mapping.Encode()
	if err != nil {
		return "", err
	}
	report, err := result.Report.Encode()
	if err != nil {
		return "", err
	}
	g := &record.Generation{Switches: switches}
	var errs [4]error
	g.SourceDigest, errs[0] = c.Store.PutBlob(ctx, result.Source)
	g.P4InfoDigest, errs[1] = c.Store.PutMessage(ctx, result.P4Info)
	g.MappingDigest, errs[2] = c.Store.PutBlob(ctx, layout)
	g.ReportDigest, errs[3] = c.Store.PutBlob(ctx, report)
	if err := errors.Join(errs[:]...); err != nil {
		return "", err
	}
	return c.Store.PutMessage(ctx, g)
}
