// Package explicit shares tables and registers between switches as their programs
// ask, by @VirtShared("name", OWNER, "R"|"RW"). Resolve decides who shares what,
// and the other passes make the programs do so.
package explicit

import (
	"regexp"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Annotation is the name of the annotation.
const Annotation = "VirtShared"

// maxClaims bounds the work of ordering a program's shared tables.
const maxClaims = 256

// Access is what a switch may do with a share. A greater one includes a lesser.
type Access uint8

// The kinds of access.
const (
	Read Access = iota + 1
	ReadWrite
)

func (a Access) String() string {
	if a == ReadWrite {
		return "RW"
	}
	return "R"
}

var namePattern = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}$`)

// ValidName reports whether a share may have that name.
func ValidName(name string) bool { return namePattern.MatchString(name) }

// Claim is one annotation: a program's wish to own or to join a share.
type Claim struct {
	Name string
	Pos  source.Pos
	Owns bool
	// Access is what the program asks for, or for the owner the most that others may have.
	Access Access
	// Object is the table's or register's name in the program's P4Info.
	Object string

	// Either register is set, or table and block, which is its control's place in the package.
	register *ir.Instance
	table    *ir.Table
	block    int
}

// HasClaims reports whether a program has the annotation, well-formed or not.
func HasClaims(program *ir.Program) bool {
	claims, faults := readClaims(program)
	return len(claims) > 0 || len(faults) > 0
}

// JoinedTables returns the names of the tables whose entries another switch owns.
func JoinedTables(program *ir.Program) []string {
	var names []string
	claims, _ := readClaims(program)
	for _, claim := range claims {
		if claim.table != nil && !claim.Owns {
			names = append(names, claim.Object)
		}
	}
	return names
}

// readClaims returns a program's claims, and checks all that does not depend on other programs.
func readClaims(program *ir.Program) ([]Claim, source.Diagnostics) {
	r := &claimReader{program: program}
	for _, instance := range isolate.Instances(program) {
		if instance.Type.Name != "register" {
			r.misplaced(&instance.Decl)
		} else if claim, ok := r.read(&instance.Decl); ok {
			claim.register = instance
			r.checkRegister(claim)
			r.claims = append(r.claims, claim)
		}
	}
	for i, block := range program.Main.Blocks() {
		r.block(i, block)
	}
	for _, t := range program.Types {
		if decl, _ := isolate.Named(t); decl != nil {
			r.misplaced(decl)
		}
	}
	return r.claims, r.faults
}

type claimReader struct {
	program *ir.Program
	claims  []Claim
	faults  source.Diagnostics
}

func (r *claimReader) block(place int, block ir.Block) {
	r.misplaced(block.Declaration())
	switch block := block.(type) {
	case *ir.Parser:
		for _, set := range block.ValueSets {
			r.misplaced(&set.Decl)
		}
	case *ir.Control:
		for _, action := range block.Actions {
			r.misplaced(&action.Decl)
		}
		for _, table := range block.Tables {
			if claim, ok := r.read(&table.Decl); ok {
				claim.table, claim.block = table, place
				r.checkTable(claim, block)
				r.claims = append(r.claims, claim)
			}
		}
	}
}

func (r *claimReader) misplaced(d *ir.Decl) {
	if a := d.Annotations.Find(Annotation); a != nil {
		r.faults.Add(a.Pos, "%q is neither a table nor a register, so @%s cannot share it", d.Name, Annotation)
	}
}

// read reports whether a declaration has a well-formed annotation.
func (r *claimReader) read(d *ir.Decl) (Claim, bool) {
	found := slices.DeleteFunc(slices.Clone(d.Annotations), func(a ir.Annotation) bool { return a.Name != Annotation })
	if len(found) == 0 {
		return Claim{}, false
	}
	claim, ok := parse(found[0])
	claim.Object = d.ControlPlaneName
	switch {
	case len(found) > 1:
		r.faults.Add(found[1].Pos, "%q has @%s twice, and can be in one share only", d.Name, Annotation)
	case !ok:
		r.faults.Add(claim.Pos, `@%s takes a name, true for the owner or else false, and "R" or "RW", as in @%[1]s("blocked", true, "R")`, Annotation)
	case !ValidName(claim.Name):
		r.faults.Add(claim.Pos, `%.80q is no valid name for a share: use 1 to 63 letters, digits, "_", "." and "-", and start with neither of the last two`, claim.Name)
	case len(r.claims) == maxClaims:
		r.faults.Add(claim.Pos, "a program may share %d tables and registers, and this is one more", maxClaims)
	case claim.Object == "":
		r.faults.Add(claim.Pos, "%q is hidden from the control plane, so it cannot be shared; remove @hidden", d.Name)
	case slices.ContainsFunc(r.claims, func(other Claim) bool { return other.Name == claim.Name }):
		r.faults.Add(claim.Pos, "the program names share %q twice; one table or register of a switch can be in it", claim.Name)
	default:
		return claim, true
	}
	return claim, false
}

func parse(a ir.Annotation) (Claim, bool) {
	claim := Claim{Pos: a.Pos}
	if len(a.Values) != 3 || a.Values[0].Key != "" {
		return claim, false
	}
	name, isText := a.Values[0].Value.(*ir.Text)
	owns, isConst := a.Values[1].Value.(*ir.Const)
	access, hasAccess := a.Values[2].Value.(*ir.Text)
	if !isText || !isConst || owns.Of != ir.Type(ir.Bool) || !hasAccess {
		return claim, false
	}
	claim.Name, claim.Owns = name.Value, owns.Value.Sign() != 0
	claim.Access = map[string]Access{"R": Read, "RW": ReadWrite}[access.Value]
	return claim, claim.Access != 0
}

func (r *claimReader) checkRegister(claim Claim) {
	if _, ok := cellType(claim.register).(ir.Bits); !ok {
		r.faults.Add(claim.Pos, "the cells of a shared register must be of a type bit<W> or int<W>, and those of %q are not", claim.register.Name)
	}
	if claim.Owns || claim.Access == ReadWrite {
		return
	}
	ir.WalkBlock(r.program.Main, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok && call.Name != "read" && objectOf(call) == claim.register {
			r.faults.Add(call.Pos, `register %q is shared as %q with "R", so the program may not write it`, claim.register.Name, claim.Name)
		}
		return true
	})
}

func (r *claimReader) checkTable(claim Claim, control *ir.Control) {
	table := claim.table
	if len(table.Keys) == 0 {
		r.faults.Add(claim.Pos, "table %q has no key, so it has no entries to share", table.Name)
	}
	const bitless = "%q is an error or a plain enum, whose numbers differ between programs, so a shared table cannot have it; give the enum a type, as in enum bit<8>"
	for _, key := range table.Keys {
		if plain(key.Expr.Type()) == nil {
			r.faults.Add(key.Pos, bitless, key.ControlPlaneName)
		}
	}
	for _, place := range entryActions(table) {
		action := table.Actions[place].Action
		if action.ControlPlaneName == "" {
			r.faults.Add(action.Pos, "action %q is hidden from the control plane, so a shared table cannot have it; remove @hidden", action.Name)
		}
		for _, param := range action.Params {
			if plain(param.Type) == nil {
				r.faults.Add(param.Pos, bitless, param.Name)
			}
		}
	}
	for _, p := range table.Properties {
		if off, ok := p.Value.(*ir.Const); !ok || off.Value.Sign() != 0 {
			r.faults.Add(p.Pos, "a shared table cannot have the property %q, which belongs to one switch; move it to a table that is not shared", p.Name)
		}
	}
	if !claim.Owns && (len(table.Entries) > 0 || table.ConstEntries) {
		r.faults.Add(claim.Pos, "only the owner of share %q may give entries in its program; remove those of table %q", claim.Name, table.Name)
	}
	applied := false
	ir.Walk(control.Body, func(s ir.Stmt) bool {
		if apply, ok := s.(*ir.Apply); ok && apply.Table == table {
			if applied {
				r.faults.Add(apply.Pos, "table %q is shared, so it can be applied at one place only", table.Name)
			}
			applied = true
		}
		return true
	})
}

func cellType(register *ir.Instance) ir.Type { return register.Type.TypeArgs[0] }

// objectOf returns the extern object whose method is called, or nil.
func objectOf(call *ir.Call) *ir.Instance {
	if ref, ok := call.Object.(*ir.InstanceRef); ok {
		return ref.Instance
	}
	return nil
}
