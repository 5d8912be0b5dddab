package p4

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// replacePastedArchitecture puts the built-in core.p4 and v1model.p4 in the
// place of a copy in the program's own text, as the output of a C preprocessor
// has. Only built-in declarations have a meaning to the switch.
func replacePastedArchitecture(file *syntax.File) error {
	for _, name := range []string{"V1Switch", "standard_metadata_t", "mark_to_drop"} {
		if i := indexOf(file.Decls, name); i < 0 || arch.IsBuiltin(file.Decls[i].Position()) {
			return nil
		}
	}
	tokens, err := preprocess.Run(arch.V1Model(versionOf(file.Decls)))
	if err != nil {
		return err
	}
	builtin, err := syntax.Parse(tokens)
	if err != nil {
		return err
	}
	replaced := map[string]bool{}
	for _, decl := range builtin.Decls {
		replaced[nameOf(decl)] = true
	}
	file.Decls = append(builtin.Decls, slices.DeleteFunc(file.Decls, func(decl syntax.Decl) bool {
		function, ok := decl.(*syntax.FunctionDecl)
		return replaced[nameOf(decl)] && (!ok || function.Body == nil)
	})...)
	return nil
}

// nameOf knows a list of errors or of match kinds by its first member.
func nameOf(decl syntax.Decl) string {
	switch decl := decl.(type) {
	case *syntax.ErrorDecl:
		return "error." + decl.Members[0].Name
	case *syntax.MatchKindDecl:
		return decl.Members[0].Name
	default:
		return decl.(interface{ Declared() *syntax.Named }).Declared().Name.Name
	}
}

func indexOf(decls []syntax.Decl, name string) int {
	return slices.IndexFunc(decls, func(decl syntax.Decl) bool { return nameOf(decl) == name })
}

func versionOf(decls []syntax.Decl) uint64 {
	if i := indexOf(decls, "__v1model_version"); i >= 0 {
		if constant, ok := decls[i].(*syntax.ConstDecl); ok {
			if literal, ok := constant.Value.(*syntax.IntLit); ok {
				return literal.Value.Uint64()
			}
		}
	}
	return arch.DefaultVersion
}
