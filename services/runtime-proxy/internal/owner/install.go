package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	"github.com/sublet-p4/sublet/internal/translate"
	"github.com/sublet-p4/sublet/internal/translate/sharer"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// generation is a build with the switches that it holds.
type generation struct {
	build   *subletv1.Build
	config  *p4v1.ForwardingPipelineConfig
	mapping *mapping.Mapping
	// byUID and byName hold the same switches. A name is the mapping's.
	byUID, byName map[string]*tenantSwitch
	// joined has the tables and registers that each switch uses and another owns.
	joined map[*tenantSwitch]sharer.Views

	// These are set when the generation is pushed, under the gate.
	device     *connection
	translator *translate.Device
	// faults holds the switches that are on the device without their entries, and
	// take no requests.
	faults map[*tenantSwitch]error
}

// serves reports whether the generation, which may be nil, has the switch with its entries.
func (g *generation) serves(t *tenantSwitch) bool {
	return g != nil && g.byUID[t.uid] == t && g.faults[t] == nil
}

// install makes the device run a build, or else what it ran before.
func (o *Owner) install(c *connection, build *subletv1.Build) error {
	if o.running != nil && proto.Equal(o.running.build, build) {
		return nil
	}
	ctx, span := o.Platform.Tracer().Start(c.ctx, "install", trace.WithAttributes(
		attribute.String("sublet.device", o.Device), attribute.Int64("sublet.generation", int64(build.GetGeneration()))))
	defer span.End()
	next, err := o.load(ctx, build)
	if err != nil {
		return rpc.StoreError(err)
	}
	if err := o.swap(ctx, c, next); err != nil {
		o.log.Error("could not install", "generation", build.GetGeneration(), "error", err)
		if c.ctx.Err() != nil {
			return ErrAway
		}
		return status.Error(codes.Aborted, err.Error())
	}
	o.log.Info("installed", "generation", build.GetGeneration(), "switches", len(next.byUID))
	for t, fault := range next.faults {
		o.log.Error("a switch runs with no entries", "switch", t.name, "error", fault)
	}
	o.adopt(ctx, next)
	return nil
}

// load reads a build from the store. A switch whose epoch is installed keeps its state.
func (o *Owner) load(ctx context.Context, build *subletv1.Build) (*generation, error) {
	s := o.Platform.Store
	stored, err := store.Message[*record.Generation](ctx, s, build.GetGenerationDigest())
	if err != nil {
		return nil, err
	}
	info, infoErr := store.Message[*p4configv1.P4Info](ctx, s, stored.GetP4InfoDigest())
	config, configErr := s.Blob(ctx, build.GetConfigDigest())
	layout, layoutErr := s.Blob(ctx, stored.GetMappingDigest())
	if err := errors.Join(infoErr, configErr, layoutErr); err != nil {
		return nil, err
	}
	g := &generation{
		build:  build,
		config: &p4v1.ForwardingPipelineConfig{P4Info: info, P4DeviceConfig: config, Cookie: cookieOf(build.GetGenerationDigest())},
		byUID:  map[string]*tenantSwitch{}, byName: map[string]*tenantSwitch{},
	}
	if g.mapping, err = mapping.Decode(layout); err != nil {
		return nil, err
	}
	for _, placed := range stored.GetSwitches() {
		var t *tenantSwitch
		if o.installed != nil {
			t = o.installed.byUID[placed.GetUid()]
		}
		if t == nil || t.epoch != placed.GetEpoch() || t.damage != nil {
			if t, err = o.loadSwitch(ctx, placed); err != nil {
				return nil, err
			}
		}
		g.byUID[t.uid], g.byName[t.name] = t, t
	}
	return g, g.joinShares()
}

func cookieOf(digest string) *p4v1.ForwardingPipelineConfig_Cookie {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(digest))
	return &p4v1.ForwardingPipelineConfig_Cookie{Cookie: hash.Sum64()}
}

// swap holds requests back while it pushes next. If that fails, it pushes what ran before.
func (o *Owner) swap(ctx context.Context, c *connection, next *generation) error {
	o.gate.Lock()
	defer o.gate.Unlock()
	previous := o.running
	err := next.push(ctx, c, previous)
	switch {
	case err == nil:
		o.running = next
	case previous != nil && previous.push(ctx, c, nil) != nil:
		o.running = nil
	}
	return err
}

// push puts the generation on the device beside the running one, replays every
// switch's entries into it, and only then lets it take over, with the registers and
// counters that the two have in common. No packet meets a half-filled pipeline.
//
// A switch whose entries are refused goes without them, so that it holds up no
// neighbour. But if previous serves that switch, the push fails: a change must not
// break what works.
func (g *generation) push(ctx context.Context, c *connection, previous *generation) error {
	g.device, g.faults = c, map[*tenantSwitch]error{}
	for _, t := range g.byUID {
		if t.damage != nil {
			g.faults[t] = t.damage
		}
	}
	for {
		refused, err := g.fill(ctx)
		switch {
		case err == nil:
			return c.setPipeline(ctx, p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT, g.config)
		case refused == nil || c.ctx.Err() != nil:
			return err
		case previous.serves(refused):
			return fmt.Errorf("the entries of switch %s: %w", refused.name, err)
		}
		g.faults[refused] = err
	}
}

// fill saves the pipeline anew, and replays the switches that have no fault. If it
// stops at a switch, it also returns that one.
func (g *generation) fill(ctx context.Context) (_ *tenantSwitch, err error) {
	if g.translator, err = translate.New(g.mapping); err != nil {
		return nil, err
	}
	if err := g.device.setPipeline(ctx, p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE, g.config); err != nil {
		return nil, err
	}
	if setup := g.translator.Setup(); len(setup) > 0 {
		outcomes, err := g.device.write(ctx, setup)
		if err = cmp.Or(err, cmp.Or(outcomes...)); err != nil {
			return nil, fmt.Errorf("setting the packet rates: %w", err)
		}
	}
	for _, t := range g.byUID {
		if !g.serves(t) {
			continue
		}
		if err := t.replay(ctx, g); err != nil {
			return t, err
		}
	}
	return nil, nil
}

// setPipeline pushes a config, and verifies that a committed one is there. It ends
// the connection unless the device gives a clear answer.
func (c *connection) setPipeline(caller context.Context, action p4v1.SetForwardingPipelineConfigRequest_Action, config *p4v1.ForwardingPipelineConfig) error {
	ctx, cancel := c.detach(caller)
	defer cancel()
	err := c.SetPipeline(ctx, action, config)
	held := config
	if err == nil && action != p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE {
		held, err = c.Pipeline(ctx, p4v1.GetForwardingPipelineConfigRequest_COOKIE_ONLY)
	}
	switch answer := status.Convert(err); answer.Code() {
	case codes.OK:
		if !proto.Equal(held.GetCookie(), config.GetCookie()) {
			return errors.New("the device took the pipeline, but reports another")
		}
		return nil
	case codes.Unavailable, codes.DeadlineExceeded, codes.Canceled, codes.PermissionDenied:
		c.abort(fmt.Errorf("pushing the pipeline: %w", err))
		return err
	default:
		return fmt.Errorf("the device refused the pipeline: %s", cmp.Or(answer.Message(), answer.Code().String()))
	}
}

// adopt makes next, which may be nil, the installed generation: it starts the
// switches that are new in it and stops those that it lacks. It first waits for the
// journals of those that live on: under another owner, or left out by the composer.
func (o *Owner) adopt(ctx context.Context, next *generation) {
	var before, after map[string]*tenantSwitch
	if o.installed != nil {
		before = o.installed.byUID
	}
	if next != nil {
		after = next.byUID
	}
	o.installed = next
	for uid, t := range before {
		if next == nil || after[uid] == nil && o.Platform.Fleet.Now().SwitchByUID(uid).GetEpoch() == t.epoch {
			t.journal.flush(ctx)
		}
		if after[uid] != t {
			t.stop()
		}
	}
	for uid, t := range after {
		if before[uid] != t {
			t.start(o)
		}
	}
}
