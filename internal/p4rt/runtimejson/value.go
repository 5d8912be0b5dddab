package runtimejson

import (
	"encoding/json"
	"math/big"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// value reads a value of that many bits, and gives zero after an error. A
// negative number stands for its two's complement, and a list of one for its element.
func (f *file) value(n *node, name string, width int) *big.Int {
	if n.isArray() && len(n.elements) == 1 {
		n = n.elements[0]
	}
	var text string
	switch token := n.token.(type) {
	case json.Number:
		text = token.String()
	case string:
		text = strings.TrimSpace(token)
	case bool:
		text = map[bool]string{false: "0", true: "1"}[token]
	}
	value, ok := p4rt.ParseValue(text)
	switch {
	case !ok:
		f.fail(n, "%q takes a whole number, a MAC address or an IP address", name)
	case value.Sign() < 0 && new(big.Int).Not(value).BitLen() < width:
		return value.Add(value, bit(width))
	case value.Sign() < 0 || value.BitLen() > width:
		f.fail(n, "%s does not fit in the %d bits of %q", text, width, name)
	default:
		return value
	}
	return new(big.Int)
}

func bit(position int) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(position)) }

// count reads an object's optional number, which is not negative and has at most
// that many bits.
func (f *file) count(values map[string]*node, name string, width int) uint64 {
	n := values[name]
	if n == nil {
		return 0
	}
	if number, ok := n.token.(json.Number); ok && strings.HasPrefix(number.String(), "-") {
		f.fail(n, "%q cannot be negative", name)
		return 0
	}
	return f.value(n, name, width).Uint64()
}

// match reads the match of a field. It returns nil for one that takes every
// value, and clears the bits that a mask or prefix leaves out.
func (f *file) match(n *node, field p4rt.Field) *p4v1.FieldMatch {
	form, paired := map[p4configv1.MatchField_MatchType]string{
		p4configv1.MatchField_LPM:     "[value, prefix length]",
		p4configv1.MatchField_TERNARY: "[value, mask]",
		p4configv1.MatchField_RANGE:   "[low, high]",
	}[field.Match]
	if !paired {
		return field.Matching(f.value(n, field.Name, field.Width), new(big.Int).Sub(bit(field.Width), bit(0)))
	}
	if !n.isArray() || len(n.elements) != 2 {
		f.fail(n, "%q is matched by %s, so it takes %s", field.Name, strings.ToLower(field.Match.String()), form)
		return nil
	}
	first := f.value(n.elements[0], field.Name, field.Width)
	if field.Match != p4configv1.MatchField_LPM {
		return field.Matching(first, f.value(n.elements[1], field.Name, field.Width))
	}
	length := int(f.value(n.elements[1], "prefix length", 31).Int64())
	if length > field.Width {
		f.fail(n.elements[1], "a prefix of %q is from 0 to %d bits long", field.Name, field.Width)
		return nil
	}
	return field.Matching(first, new(big.Int).Sub(bit(field.Width), bit(field.Width-length)))
}
