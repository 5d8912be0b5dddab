package owner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
)

// idleQueue is how many idle-timeout notifications may wait for a busy switch.
const idleQueue = 256

// tenantSwitch is one epoch of a switch. It outlives generations and connections.
type tenantSwitch struct {
	uid, name, epoch, tenant string
	// config and schema are nil for a switch that has no program.
	config *p4v1.ForwardingPipelineConfig
	schema *p4rt.Schema
	// damage says why the store's copy could not be restored. No generation serves such a switch.
	damage error

	// turn covers state. A request holds it until the device has answered, and takes
	// it before the owner's gate, so that a switch's waiting requests hold up no installation.
	// It takes several in the order of generation.involved.
	turn  sync.Mutex
	state *p4rt.State

	journal *journal
	idle    chan *p4v1.IdleTimeoutNotification
	// stop ends what start began.
	stop func()
}

// loadSwitch reads a switch's program and entries from the store. An error means
// that the store is out of reach; what is wrong with the switch is its damage.
func (o *Owner) loadSwitch(ctx context.Context, stored *record.Switch) (*tenantSwitch, error) {
	t := &tenantSwitch{
		uid: stored.GetUid(), name: resource.SwitchName(stored.GetSpec()), epoch: stored.GetEpoch(), tenant: stored.GetSpec().GetTenant(),
		journal: newJournal(o.Platform.Store, o.claim, stored.GetEpoch()),
		idle:    make(chan *p4v1.IdleTimeoutNotification, idleQueue),
	}
	if stored.GetProgramDigest() == "" {
		return t, nil
	}
	saved, err := readSaved(ctx, o.Platform.Store, stored)
	_, isRefused := errors.AsType[source.Diagnostics](err)
	switch {
	case err == nil:
		t.damage = t.restore(saved)
	case isRefused || errors.Is(err, store.ErrDamaged):
		t.damage = err
	default:
		return nil, fmt.Errorf("switch %s: %w", t.name, err)
	}
	return t, nil
}

// savedSwitch is what the store holds of a switch.
type savedSwitch struct {
	program *p4.Program
	// journaled holds the entries once the journal is started, and first until then.
	started   bool
	journaled []*p4v1.Entity
	first     *p4v1.WriteRequest
}

func readSaved(ctx context.Context, s *store.Store, stored *record.Switch) (saved savedSwitch, err error) {
	if saved.program, err = s.Program(ctx, stored); err != nil {
		return saved, err
	}
	saved.journaled, saved.started, err = s.ReadJournal(ctx, store.Journal{Epoch: stored.GetEpoch()})
	if digest := stored.GetEntriesDigest(); err == nil && !saved.started && digest != "" {
		saved.first, err = store.Message[*p4v1.WriteRequest](ctx, s, digest)
	}
	return saved, err
}

// restore takes the state from the journal, or starts both from the first entries.
func (t *tenantSwitch) restore(saved savedSwitch) (err error) {
	program := saved.program
	t.config = &p4v1.ForwardingPipelineConfig{P4Info: program.Info, P4DeviceConfig: printer.Print(program.IR)}
	if t.schema, err = p4rt.NewSchema(program.Info, program.IR); err != nil {
		return err
	}
	if saved.started {
		t.state, err = p4rt.Restore(t.schema, saved.journaled)
		return err
	}
	t.state = p4rt.NewState(t.schema)
	for _, update := range saved.first.GetUpdates() {
		change, err := t.state.Apply(update)
		if err != nil {
			return err
		}
		t.journal.record(change)
	}
	t.journal.add(t.journal.Start())
	return nil
}

// start begins to journal, and to take stream messages from the device and from other replicas.
func (t *tenantSwitch) start(o *Owner) {
	log := o.log.With("switch", t.name)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { t.journal.run(ctx, log) })
	running.Go(func() { t.notifyIdle(ctx, o.Controllers) })
	unsubscribe, err := bus.ToSwitch(t.uid).Subscribe(o.Platform.Bus, func(controller string, message *p4v1.StreamMessageRequest) {
		o.FromController(t.uid, controller, message)
	})
	if err != nil {
		log.Error("packet-outs from other replicas will be lost", "error", err)
		unsubscribe = func() {}
	}
	t.stop = func() {
		unsubscribe()
		cancel()
		running.Wait()
	}
}

// errMoved means that an installation replaced the switch while a request waited its turn.
var errMoved = errors.New("the switch was replaced")

var errFailed = status.Error(codes.FailedPrecondition, "the switch has failed; its operator can see why")

// find returns the running generation's switch with that uid. The caller holds the gate.
func (o *Owner) find(uid string) (*tenantSwitch, error) {
	if o.running == nil || o.running.byUID[uid] == nil {
		return nil, ErrAway
	}
	t := o.running.byUID[uid]
	if !o.running.serves(t) {
		return nil, errFailed
	}
	return t, nil
}

// lookUp is find for a caller without the gate. It also returns the switches that
// the requests of this one involve.
func (o *Owner) lookUp(uid string) (t *tenantSwitch, involved []*tenantSwitch, err error) {
	o.gate.RLock()
	defer o.gate.RUnlock()
	if t, err = o.find(uid); err != nil {
		return nil, nil, err
	}
	return t, o.running.involved(t), nil
}

// withTurn runs request as the only one of its switch, and of those whose shares
// it has joined, while a generation that holds them is on the device.
func (o *Owner) withTurn(uid string, request func(*tenantSwitch, *generation) error) error {
	for {
		t, involved, err := o.lookUp(uid)
		if err != nil {
			return err
		}
		if t.schema == nil {
			return p4rt.ErrNoPipeline
		}
		if err := o.takeTurn(t, involved, request); !errors.Is(err, errMoved) {
			return err
		}
	}
}

func (o *Owner) takeTurn(t *tenantSwitch, involved []*tenantSwitch, request func(*tenantSwitch, *generation) error) error {
	for _, other := range involved {
		other.turn.Lock()
		defer other.turn.Unlock()
	}
	o.gate.RLock()
	defer o.gate.RUnlock()
	if now, _ := o.find(t.uid); now != t || !slices.Equal(o.running.involved(t), involved) {
		return errMoved
	}
	return request(t, o.running)
}

// Pipeline returns a switch's program, or nil if it has none.
func (o *Owner) Pipeline(_ context.Context, uid string, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	t, _, err := o.lookUp(uid)
	if err != nil {
		return nil, err
	}
	config, err := p4rt.SelectConfig(t.config, request.GetResponseType())
	return &p4v1.GetForwardingPipelineConfigResponse{Config: config}, err
}

// Read answers a read of a switch. Configuration comes from the switch's state,
// and only counts, ages and registers from the device.
func (o *Owner) Read(ctx context.Context, uid string, request *p4v1.ReadRequest, send func(*p4v1.ReadResponse) error) error {
	var answer p4rt.Answer
	err := o.withTurn(uid, func(t *tenantSwitch, g *generation) error {
		answer = p4rt.ReadAll(request, func(filter *p4v1.Entity) ([]*p4v1.Entity, error) {
			own, err := t.read(ctx, g, filter)
			if err != nil {
				return nil, err
			}
			shared, err := t.readShared(ctx, g, filter)
			return append(own, shared...), err
		})
		return nil
	})
	if err != nil {
		return err
	}
	return answer.Send(send)
}

// read answers a filter with what the switch itself holds.
func (t *tenantSwitch) read(ctx context.Context, g *generation, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	reading, err := t.state.Read(filter)
	if err != nil {
		return nil, err
	}
	translator := g.translator.Switch(t.name)
	var filters, live []*p4v1.Entity
	for _, wanted := range reading.Live {
		if g.joined[t].Of(wanted) != nil {
			continue
		}
		translated, err := translator.Read(wanted)
		if err != nil {
			return nil, err
		}
		filters = append(filters, translated...)
	}
	if len(filters) == 0 {
		return reading.Merge(nil), nil
	}
	ctx, cancel := g.device.detach(ctx)
	defer cancel()
	entities, err := g.device.Read(ctx, filters...)
	if err != nil {
		return nil, concealed(err)
	}
	for _, entity := range entities {
		if holder, own := g.translator.Entity(entity); holder == translator {
			live = append(live, own)
		}
	}
	return reading.Merge(live), nil
}

// concealed keeps the code of a device's error and drops its text, which is in the
// device's terms and may name a neighbour's objects.
func concealed(err error) error {
	switch code := status.Code(err); code {
	case codes.Unavailable, codes.Canceled, codes.DeadlineExceeded:
		return ErrAway
	default:
		return status.Error(code, "the data plane refused it")
	}
}
