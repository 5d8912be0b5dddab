package engine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/table"
)

// code is a compiled program.
type code struct {
	parse                                     func(*machine.Frame)
	verify, ingress, egress, compute, deparse machine.Step
	newFrame                                  func() *machine.Frame

	standard standardFields
	// errors names the parser's errors by number.
	errors []string
	// fieldLists has the addresses of the words that each field list keeps. The
	// first list is empty.
	fieldLists [][]int
	digests    []digestSite
}

// Externs leave requests for the end of their block in the first words of a
// frame, where 0 means none. A later request replaces an earlier one.
const (
	// wantClone is a session plus 1, and cloneList an index of fieldLists.
	wantClone = iota
	cloneList
	// wantResubmit and wantRecirculate are an index of fieldLists plus 1.
	wantResubmit
	wantRecirculate
	// wantDigest is an index of digests plus 1.
	wantDigest
	// wantTruncate is the least length that was asked for, plus 1.
	wantTruncate
	badChecksum
	failedAssertion

	requestWords
)

// standardField is a field of the standard metadata.
type standardField struct {
	address int
	mask    uint64
}

func (s standardField) get(f *machine.Frame) uint64 { return f.State[s.address] }

func (s standardField) set(f *machine.Frame, value uint64) { f.Set(s.address, value&s.mask) }

type standardFields struct {
	ingressPort, egressSpec, egressPort, instanceType, packetLength standardField
	multicastGroup, replicaID, priority, checksumError, parserError standardField
	ingressTime, egressTime, enqueueTime, queueTime                 standardField
	enqueueDepth, dequeueDepth                                      standardField
}

// builder compiles a program into a pipeline. It is the machine's Target.
type builder struct {
	*machine.Compiler
	pipeline *Pipeline
	code     *code
	blocks   *v1model.Switch

	counters  map[*ir.Instance]*Counters
	meters    map[*ir.Instance]*Meters
	registers map[*ir.Instance]*Register
	profiles  map[*ir.Instance]*Profile
	// colors has a variable for each direct meter: its last colour plus 1, or 0 for none.
	colors map[*ir.Instance]*ir.Var
	// fieldLists maps the program's numbers to indices of code.fieldLists.
	fieldLists  map[uint64]int
	digestNames map[*ir.Call]string
}

func compile(p *Pipeline, blocks *v1model.Switch) error {
	b := &builder{
		pipeline:    p,
		code:        &p.code,
		blocks:      blocks,
		counters:    map[*ir.Instance]*Counters{},
		meters:      map[*ir.Instance]*Meters{},
		registers:   map[*ir.Instance]*Register{},
		profiles:    map[*ir.Instance]*Profile{},
		colors:      map[*ir.Instance]*ir.Var{},
		fieldLists:  map[uint64]int{},
		digestNames: p4info.DigestNames(blocks.Program),
	}
	b.Compiler = machine.NewCompiler(blocks.Program, b)
	b.Reserve(requestWords)
	b.shareParameters()
	for _, instance := range blocks.Instances() {
		b.instantiate(instance)
	}
	p.code = code{standard: b.standardFields(), errors: blocks.Program.Errors, fieldLists: [][]int{nil}}
	p.code.parse = b.Parser(blocks.Parser.Parser)
	p.code.verify = b.Control(groupChecksums(blocks.VerifyChecksum.Control))
	p.code.ingress = b.Control(blocks.Ingress.Control)
	p.code.egress = b.Control(blocks.Egress.Control)
	p.code.compute = b.Control(groupChecksums(blocks.ComputeChecksum.Control))
	p.code.deparse = b.Control(blocks.Deparser.Control)
	p.code.newFrame = b.Frames()
	return b.Err()
}

// shareParameters makes all blocks work on one copy of headers and metadata.
func (b *builder) shareParameters() {
	parser := b.blocks.Parser.Roles
	standard, metadata, headers := []*ir.Var{parser.Standard}, []*ir.Var{parser.Metadata}, []*ir.Var{parser.Headers}
	for _, control := range b.blocks.Controls() {
		headers = append(headers, control.Roles.Headers)
		if control.Roles.Metadata != nil {
			metadata = append(metadata, control.Roles.Metadata)
		}
		if control.Roles.Standard != nil {
			standard = append(standard, control.Roles.Standard)
		}
	}
	b.Share(standard...)
	b.Share(metadata...)
	b.Share(headers...)
}

func (b *builder) standardFields() standardFields {
	// A program with its own declaration of v1model may lack fields. They stay zero.
	absent := standardField{address: b.Reserve(1)}
	field := func(name string) standardField {
		declared := b.blocks.Standard.Field(name)
		if declared == nil || ir.IsAggregate(declared.Type) {
			return absent
		}
		address, _, _ := b.Address(ir.Select(&ir.Ref{Var: b.blocks.Parser.Roles.Standard}, name))
		return standardField{address, bitvec.Mask(machine.Width(declared.Type))}
	}
	return standardFields{
		ingressPort:    field("ingress_port"),
		egressSpec:     field("egress_spec"),
		egressPort:     field("egress_port"),
		instanceType:   field("instance_type"),
		packetLength:   field("packet_length"),
		multicastGroup: field("mcast_grp"),
		replicaID:      field("egress_rid"),
		priority:       field("priority"),
		checksumError:  field("checksum_error"),
		parserError:    field("parser_error"),
		ingressTime:    field("ingress_global_timestamp"),
		egressTime:     field("egress_global_timestamp"),
		enqueueTime:    field("enq_timestamp"),
		queueTime:      field("deq_timedelta"),
		enqueueDepth:   field("enq_qdepth"),
		dequeueDepth:   field("deq_qdepth"),
	}
}

func (b *builder) instantiate(instance *ir.Instance) {
	p, size := b.pipeline, v1model.Size(instance)
	switch instance.Type.Name {
	case "counter":
		b.counters[instance] = publish(p.counters, &instance.Decl, resource.NewArray[Counter](size))
	case "meter":
		b.meters[instance] = publish(p.meters, &instance.Decl, resource.NewArray[Meter](size))
	case "register":
		register := resource.NewRegister(&p.stateful, size, b.widths(instance.Type.TypeArgs[0]))
		b.registers[instance] = publish(p.registers, &instance.Decl, register)
	case "action_profile", "action_selector":
		b.profiles[instance] = publish(p.profiles, &instance.Decl, table.NewProfile(&p.config))
	case "direct_meter":
		b.colors[instance] = &ir.Var{Type: ir.Bits{Width: 8}}
	}
}

// publish lets the control plane find an object, if it has a name for it.
func publish[T any](byName map[string]*T, declaration *ir.Decl, object *T) *T {
	if declaration.ControlPlaneName != "" {
		byName[declaration.ControlPlaneName] = object
	}
	return object
}

// widths returns those of the scalars in a type.
func (b *builder) widths(t ir.Type) []int {
	var widths []int
	for _, leaf := range b.Leaves(t) {
		widths = append(widths, leaf.Width)
	}
	return widths
}
