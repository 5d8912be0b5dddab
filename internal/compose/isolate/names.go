package isolate

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// The 24 bits of an @id hold a switch's number and an object's place among those
// of its kind in that switch. Number 0 is the composer's.
const (
	placeBits = 12
	// MaxNumber is the highest number of a switch.
	MaxNumber = 1<<(24-placeBits) - 1
	// MaxObjects is the most objects of one kind that a switch may have.
	MaxObjects = 1<<placeBits - 1
)

// Space is the names and IDs of the switch with that number. No two spaces
// overlap, and none depends on what else the device runs.
type Space uint32

// Prefix returns the identifier that stands for the switch.
func (s Space) Prefix() string { return "s" + strconv.Itoa(int(s)) }

// Identifier returns the composed program's form of a name in the switch's source.
func (s Space) Identifier(name string) string { return s.Prefix() + "_" + name }

// ControlPlaneName returns the device's form of a name in the switch's P4Info.
func (s Space) ControlPlaneName(name string) string { return s.Prefix() + "." + name }

// CheckCounts refuses a program with more objects of a kind than a Space has IDs
// for. Its error is a source.Diagnostics.
func CheckCounts(program *ir.Program) error {
	counts := map[string]int{"extern objects": len(Instances(program))}
	for _, parser := range blocksOf[*ir.Parser](program) {
		counts["value sets"] += len(parser.ValueSets)
	}
	for _, control := range blocksOf[*ir.Control](program) {
		counts["tables"] += len(control.Tables)
		counts["actions"] += len(control.Actions)
	}
	var faults source.Diagnostics
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		if counts[kind] > MaxObjects {
			faults.Add(program.Main.Pos, "the program has %d %s, and a switch may have %d", counts[kind], kind, MaxObjects)
		}
	}
	return faults.Err()
}

// Renaming records what Rename did where a Space does not tell.
type Renaming struct {
	// Actions has each action's name in the switch's P4Info, by its name on the device.
	Actions map[string]string
}

// Rename moves a program's names and IDs into a space. Of the annotations, only
// those stay whose meaning is known to end at the switch. The records in public are
// objects of the P4Info, as a digest's type is, and are named like those.
func Rename(program *ir.Program, space Space, public []*ir.Record) Renaming {
	r := renamer{space: space, ids: map[[2]string]int{}, counts: map[string]int{}}
	for _, t := range NamedTypes(program) {
		record, _ := t.(*ir.Record)
		r.namedType(t, slices.Contains(public, record))
	}
	for _, instance := range Instances(program) {
		r.object("extern object", &instance.Decl)
	}
	for _, block := range program.Main.Blocks() {
		for _, local := range ir.ScopeOf(block).Locals {
			local.Decl = ir.Decl{Name: space.Identifier(local.Name), Pos: local.Pos}
		}
	}
	for _, parser := range blocksOf[*ir.Parser](program) {
		r.parser(parser)
	}
	controls := blocksOf[*ir.Control](program)
	renaming := Renaming{Actions: map[string]string{}}
	for action, old := range separateActions(controls) {
		renaming.Actions[space.ControlPlaneName(action.ControlPlaneName)] = old
	}
	for _, control := range controls {
		r.control(control)
	}
	return renaming
}

type renamer struct {
	space Space
	// ids has the place of each kind and control-plane name, and counts the last of each kind.
	ids    map[[2]string]int
	counts map[string]int
}

// harmless are the annotations that any declaration keeps.
var harmless = []string{
	"hidden", "defaultonly", "tableonly", "match", "field_list", "p4runtime_translation",
	"max_group_size", "selector_size_semantics", "max_member_weight",
}

func filter(annotations ir.Annotations, also ...string) ir.Annotations {
	return slices.DeleteFunc(annotations, func(a ir.Annotation) bool {
		return !slices.Contains(harmless, a.Name) && !slices.Contains(also, a.Name)
	})
}

// member cleans a declaration whose name and ID count only within its parent.
func member(d *ir.Decl) { d.Annotations = filter(d.Annotations, "id") }

func (r *renamer) name(d *ir.Decl) {
	d.Name, d.Annotations = r.space.Identifier(d.Name), filter(d.Annotations)
	if d.ControlPlaneName != "" {
		d.ControlPlaneName = r.space.ControlPlaneName(d.ControlPlaneName)
	}
}

func (r *renamer) object(kind string, d *ir.Decl) {
	r.name(d)
	if d.ControlPlaneName == "" {
		return
	}
	key := [2]string{kind, d.ControlPlaneName}
	if r.ids[key] == 0 {
		r.counts[kind]++
		r.ids[key] = r.counts[kind]
	}
	id := int(r.space)<<placeBits | r.ids[key]
	d.Annotations = append(d.Annotations, NumberAnnotation("id", id))
}

// NumberAnnotation returns @name(numbers).
func NumberAnnotation(name string, numbers ...int) ir.Annotation {
	annotation := ir.Annotation{Name: name}
	for _, n := range numbers {
		annotation.Values = append(annotation.Values, ir.AnnotationValue{Value: ir.Number(ir.Integer, int64(n))})
	}
	return annotation
}

func (r *renamer) namedType(t ir.Type, public bool) {
	decl, builtin := Named(t)
	if builtin {
		return
	}
	name := decl.ControlPlaneName
	r.name(decl)
	if name != "" && !public {
		// This is mostly the identifier, which then needs no @name.
		decl.ControlPlaneName = r.space.Identifier(name)
	}
	switch t := t.(type) {
	case *ir.Record:
		for _, field := range t.Fields {
			member(&field.Decl)
		}
	case *ir.Enum:
		for i := range t.Members {
			member(&t.Members[i].Decl)
		}
	}
}

func (r *renamer) parser(parser *ir.Parser) {
	for _, set := range parser.ValueSets {
		r.object("value set", &set.Decl)
	}
	for _, state := range parser.States {
		state.Decl = ir.Decl{Name: r.space.Identifier(state.Name), Pos: state.Pos}
	}
}

func (r *renamer) control(control *ir.Control) {
	for _, action := range control.Actions {
		r.object("action", &action.Decl)
		for _, param := range action.Params {
			member(&param.Decl)
		}
	}
	for _, table := range control.Tables {
		r.object("table", &table.Decl)
		for _, key := range table.Keys {
			member(&key.Decl)
		}
		for _, listed := range table.Actions {
			listed.Annotations = filter(listed.Annotations)
		}
	}
}

// separateActions gives each copy of an action a control-plane name of its own,
// since p4c refuses two declarations of one name, and returns the old names. The
// actions of tables with an implementation keep theirs, as they may share members.
func separateActions(controls []*ir.Control) map[*ir.Action]string {
	old, reserved := map[*ir.Action]string{}, map[string]bool{}
	kept, taken := map[*ir.Action]bool{}, map[string]bool{}
	for _, control := range controls {
		for _, action := range control.Actions {
			old[action], reserved[action.ControlPlaneName] = action.ControlPlaneName, true
		}
		for _, table := range control.Tables {
			for _, listed := range table.Actions {
				if table.Property("implementation") != nil {
					kept[listed.Action], taken[listed.Action.ControlPlaneName] = true, true
				}
			}
		}
	}
	for _, control := range controls {
		for _, action := range control.Actions {
			name := action.ControlPlaneName
			if name == "" || kept[action] {
				continue
			}
			for n := 2; taken[name] || name != old[action] && reserved[name]; n++ {
				name = fmt.Sprintf("%s_%d", old[action], n)
			}
			action.ControlPlaneName, taken[name] = name, true
		}
	}
	return old
}
