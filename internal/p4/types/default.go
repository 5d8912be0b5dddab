package types

import "github.com/sublet-p4/sublet/internal/p4/constant"

// zero is shared, since a default value may hold it very many times.
var zero constant.Value = constant.MakeInt(0)

// fillWithDefaults completes a value of type t whose parts are nil or too few.
func (ev *evaluator) fillWithDefaults(parts constant.Composite, t Type) constant.Value {
	total, _ := partCount(t)
	ev.info.table.work += 2 * total
	parts = append(parts, make(constant.Composite, max(total-len(parts), 0))...)
	for i := range parts {
		if parts[i] == nil {
			parts[i] = ev.defaultValue(partType(t, i))
		}
		if parts[i] == nil {
			return nil
		}
	}
	return parts
}

// DefaultValue returns the value that "..." gives to the type t, or nil if t
// has none.
func (info *Info) DefaultValue(t Type) constant.Value {
	ev := evaluator{info: info}
	return ev.defaultValue(t)
}

func (ev *evaluator) defaultValue(t Type) constant.Value {
	switch t := Underlying(t).(type) {
	case Basic:
		return basicDefault(t)
	case Bits:
		return zero
	case Varbit:
		return constant.Invalid{}
	case *Enum:
		if len(t.Values) > 0 {
			return t.Values[0]
		}
	case *Record, *Tuple, *Array:
		if hasValidity(t) {
			return constant.Invalid{}
		}
		if Parts(t) <= MaxTypeParts {
			return ev.fillWithDefaults(nil, t)
		}
	}
	return nil
}

func basicDefault(t Basic) constant.Value {
	switch t {
	case Bool:
		return constant.Bool(false)
	case Error:
		return constant.Symbol("NoError")
	case String:
		return constant.String("")
	case Integer:
		return zero
	default:
		return nil
	}
}
