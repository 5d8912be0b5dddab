package stf

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// probe reads one entity, and shows it or checks it.
type probe struct {
	filter   *p4v1.Entity
	subject  string
	describe func(answer *p4v1.Entity) string
	// holds is nil for a probe that only reads. wanted is its condition in words.
	holds  func(answer *p4v1.Entity) bool
	wanted string
}

// condition reads "OPERATOR NUMBER", and makes the line's probe check it.
func (p *parser) condition(subject string, width int, measure func(answer *p4v1.Entity) *big.Int) {
	operators := []struct {
		text   string
		orders []int
	}{{"==", []int{0}}, {"!=", []int{-1, 1}}, {"<=", []int{-1, 0}}, {">=", []int{0, 1}}, {"<", []int{-1}}, {">", []int{1}}}
	for _, operator := range operators {
		if p.accept(operator.text) {
			bound := p.value(subject, width)
			p.command.probe.wanted = fmt.Sprintf("%s %s %s", subject, operator.text, bound)
			p.command.probe.holds = func(answer *p4v1.Entity) bool { return slices.Contains(operator.orders, measure(answer).Cmp(bound)) }
			return
		}
	}
	p.missing("one of == != < <= > >=")
}

// array is a counter or a meter. One that is direct has a table and no size.
type array struct {
	name  string
	id    uint32
	size  int64
	table uint32
}

// cell is an array's element, by its index or its entry. With neither it is all of them.
type cell struct {
	array
	index *p4v1.Index
	entry *p4v1.TableEntry
}

type indexed interface {
	p4rt.Object
	GetSize() int64
}

type direct interface {
	p4rt.Object
	GetDirectTableId() uint32
}

func chooseArray[I indexed, D direct](l *line, kind string, byIndex []I, byEntry []D) array {
	i := l.choose("the program", kind, append(namesOf(byIndex), namesOf(byEntry)...))
	switch {
	case i < 0:
		return array{}
	case i < len(byIndex):
		return array{name: nameOf(byIndex[i]), id: idOf(byIndex[i]), size: byIndex[i].GetSize()}
	default:
		d := byEntry[i-len(byIndex)]
		return array{name: nameOf(d), table: d.GetDirectTableId()}
	}
}

func (p *parser) counter() array {
	return chooseArray(p.line, "counter", p.schema.Counters.All(), p.schema.Info.GetDirectCounters())
}

func (p *parser) meter() array {
	return chooseArray(p.line, "meter", p.schema.Meters.All(), p.schema.Info.GetDirectMeters())
}

// cell reads an index. For a direct array that is an entry's label, or its place
// among the table's "add" lines.
func (p *parser) cell(a array) cell {
	c, pos := cell{array: a}, p.pos()
	switch added := p.added[a.table]; {
	case a.table == 0:
		c.index = &p4v1.Index{Index: p.count("an index of "+a.name, a.size-1)}
		c.name += fmt.Sprintf("[%d]", c.index.GetIndex())
	case !p.atNumber():
		if c.entry = p.labelled(p.name("an entry's label")); c.entry.GetTableId() != a.table {
			p.fail(pos, "that entry is not in the table of %s", a.name)
		}
	case len(added) == 0:
		p.fail(pos, "no line above adds an entry to the table of %s", a.name)
	default:
		c.entry = added[p.count("an entry's handle", int64(len(added)-1))].key
	}
	return c
}

// cells returns what stands for a whole array.
func (p *parser) cells(a array) (cells []cell) {
	if a.table == 0 {
		return []cell{{array: a}}
	}
	for _, e := range p.added[a.table] {
		if p.live[p4rt.Key(entryEntity(e.key))] == e {
			cells = append(cells, cell{array: a, entry: e.key})
		}
	}
	return cells
}

func (c cell) counter(data *p4v1.CounterData) *p4v1.Entity {
	if c.table != 0 {
		return &p4v1.Entity{Entity: &p4v1.Entity_DirectCounterEntry{DirectCounterEntry: &p4v1.DirectCounterEntry{TableEntry: c.entry, Data: data}}}
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: c.id, Index: c.index, Data: data}}}
}

func (c cell) meter(config *p4v1.MeterConfig) *p4v1.Entity {
	if c.table != 0 {
		return &p4v1.Entity{Entity: &p4v1.Entity_DirectMeterEntry{DirectMeterEntry: &p4v1.DirectMeterEntry{TableEntry: c.entry, Config: config}}}
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_MeterEntry{MeterEntry: &p4v1.MeterEntry{MeterId: c.id, Index: c.index, Config: config}}}
}

func countOf(answer *p4v1.Entity) *p4v1.CounterData {
	return cmp.Or(answer.GetCounterEntry().GetData(), answer.GetDirectCounterEntry().GetData())
}

func (p *parser) probeCounter(c cell) {
	p.command.probe = &probe{filter: c.counter(nil), subject: c.name, describe: func(answer *p4v1.Entity) string {
		return plural(countOf(answer).GetPacketCount(), "packet") + " and " + plural(countOf(answer).GetByteCount(), "byte")
	}}
}

func (p *parser) readCounter() { p.probeCounter(p.cell(p.counter())) }

// checkCounter reads "COUNTER(INDEX) [packets|bytes OPERATOR NUMBER]".
func (p *parser) checkCounter() {
	counter := p.counter()
	p.require("(")
	p.probeCounter(p.cell(counter))
	if p.require(")"); p.atEnd() {
		return
	}
	w := p.name(`"packets" or "bytes"`)
	unit := strings.ToLower(w.text)
	count := map[string]func(*p4v1.CounterData) int64{"packets": (*p4v1.CounterData).GetPacketCount, "bytes": (*p4v1.CounterData).GetByteCount}[unit]
	if count == nil {
		p.unknown(w, "a counter", "unit", []string{"packets", "bytes"})
	}
	p.condition(unit, 64, func(answer *p4v1.Entity) *big.Int { return new(big.Int).SetUint64(uint64(count(countOf(answer)))) })
}

func (p *parser) writeCounter() {
	c := p.cell(p.counter())
	p.write(p4v1.Update_MODIFY, c.counter(&p4v1.CounterData{
		PacketCount: p.count("the count of packets", math.MaxInt64), ByteCount: p.count("the count of bytes", math.MaxInt64),
	}))
}

func (p *parser) resetCounter() {
	for _, c := range p.cells(p.counter()) {
		p.write(p4v1.Update_MODIFY, c.counter(&p4v1.CounterData{}))
	}
}

// rate reads "RATE:BURST". BMv2's rates are by the microsecond, and P4Runtime's by the second.
func (p *parser) rate() (rate, burst int64) {
	w := p.literal("RATE:BURST")
	rateText, burstText, _ := strings.Cut(w.text, ":")
	perMicrosecond, rateErr := strconv.ParseFloat(rateText, 64)
	burst, burstErr := strconv.ParseInt(burstText, 10, 64)
	perSecond := math.Round(perMicrosecond * 1e6)
	if inRange := perSecond >= 0 && perSecond < 1<<62; rateErr != nil || burstErr != nil || !inRange {
		p.fail(w.pos, "expected RATE:BURST with the rate by the microsecond, such as 0.001:10, but found %.40q", w.text)
	} else if perSecond == 0 && perMicrosecond != 0 {
		p.fail(w.pos, "the lowest rate above 0 is 0.000001, which is one a second")
	}
	return int64(perSecond), burst
}

func (p *parser) writeMeters(cells ...cell) {
	config := &p4v1.MeterConfig{}
	config.Cir, config.Cburst = p.rate()
	config.Pir, config.Pburst = p.rate()
	for _, c := range cells {
		p.write(p4v1.Update_MODIFY, c.meter(config))
	}
}

func (p *parser) setMeter() { p.writeMeters(p.cell(p.meter())) }

func (p *parser) setMeters() { p.writeMeters(p.cells(p.meter())...) }

func (p *parser) readMeter() {
	c := p.cell(p.meter())
	p.command.probe = &probe{filter: c.meter(nil), subject: c.name, describe: func(answer *p4v1.Entity) string {
		config := cmp.Or(answer.GetMeterEntry().GetConfig(), answer.GetDirectMeterEntry().GetConfig())
		if config == nil {
			return "no rates"
		}
		return fmt.Sprintf("the rates %g:%d %g:%d", float64(config.GetCir())/1e6, config.GetCburst(), float64(config.GetPir())/1e6, config.GetPburst())
	}}
}

// register is a register whose values are one number each, with the fields in
// order for a struct.
type register struct {
	*p4configv1.Register
	codec p4rt.Codec
	width int
}

func (p *parser) register() (r register) {
	registers := p.schema.Registers.All()
	pos, i := p.pos(), p.choose("the program", "register", namesOf(registers))
	if i < 0 {
		return r
	}
	codec, err := p.schema.Codec(registers[i].GetTypeSpec())
	if err != nil {
		p.fail(pos, "%s", message(err))
	}
	r = register{Register: registers[i], codec: codec}
	for _, width := range codec.Widths() {
		r.width += width
	}
	return r
}

func (r register) entity(index *p4v1.Index, value *big.Int) *p4v1.Entity {
	entry := &p4v1.RegisterEntry{RegisterId: idOf(r.Register), Index: index}
	if value != nil {
		var scalars [][]byte
		below := r.width
		for _, width := range r.codec.Widths() {
			below -= width
			scalar := new(big.Int).Rsh(value, uint(below))
			scalars = append(scalars, scalar.And(scalar, ones(width)).Bytes())
		}
		entry.Data = r.codec.Data(scalars)
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: entry}}
}

// valueOf gives -1 for data of another type, which no register holds.
func (r register) valueOf(answer *p4v1.Entity) *big.Int {
	scalars, err := r.codec.Scalars(answer.GetRegisterEntry().GetData())
	if err != nil {
		return big.NewInt(-1)
	}
	value := new(big.Int)
	for i, width := range r.codec.Widths() {
		value.Lsh(value, uint(width)).Or(value, new(big.Int).SetBytes(scalars[i]))
	}
	return value
}

func (p *parser) registerCell() (register, cell) {
	r := p.register()
	return r, p.cell(array{name: nameOf(r.Register), size: int64(r.GetSize())})
}

// readRegister reads "REGISTER INDEX [OPERATOR NUMBER]".
func (p *parser) readRegister() {
	r, c := p.registerCell()
	p.command.probe = &probe{filter: r.entity(c.index, nil), subject: c.name, describe: func(answer *p4v1.Entity) string {
		return fmt.Sprintf("the value %d (%#[1]x)", r.valueOf(answer))
	}}
	if !p.atEnd() {
		p.condition("the value", r.width, r.valueOf)
	}
}

func (p *parser) writeRegister() {
	r, c := p.registerCell()
	p.write(p4v1.Update_MODIFY, r.entity(c.index, p.value(c.name, r.width)))
}

func (p *parser) resetRegister() {
	p.write(p4v1.Update_MODIFY, p.register().entity(nil, new(big.Int)))
}
