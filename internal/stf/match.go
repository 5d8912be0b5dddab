package stf

import (
	"math/big"
	"strings"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// match reads what follows a key's colon. It returns nil for a match that takes
// every value.
func (p *parser) match(field p4rt.Field) *p4v1.FieldMatch {
	w, all := p.literal("a value for "+field.Name), ones(field.Width)
	text, mask, spelled := wildcards(w.text)
	value := p.valueOf(word{text, w.pos}, field.Name, field.Width)
	if mask == nil {
		mask = all
	}
	starred := strings.Contains(w.text, "*")
	switch {
	case starred:
		mask = p.spelledMask(w, field, mask, spelled)
	case p.accept("->"), p.accept(".."):
		if field.Match != p4configv1.MatchField_RANGE {
			p.wrongKind(w, field, "a range")
		}
		return field.Matching(value, p.value(field.Name, field.Width))
	case p.accept("&&&"):
		mask = p.value(field.Name, field.Width)
	case p.accept("/"):
		mask = prefix(field.Width, int(p.count("the length of a prefix of "+field.Name, int64(field.Width))))
	default:
		mask = p.spelledMask(w, field, mask, spelled)
	}
	return p.masked(w, field, value, mask)
}

// wildcards returns a number's text with zeros for its stars, the mask of its
// other digits, and how many bits all its digits spell. A decimal number and an
// address have no mask.
func wildcards(text string) (plain string, mask *big.Int, spelled int) {
	bits := map[string]int{"0x": 4, "0o": 3, "0b": 1}[strings.ToLower(text[:min(2, len(text))])]
	plain = strings.ReplaceAll(text, "*", "0")
	if _, ok := p4rt.ParseValue(plain); text == "*" {
		return plain, new(big.Int), 0
	} else if !ok || bits == 0 || strings.Contains(text, ":") {
		return text, nil, 0
	}
	mask = new(big.Int)
	for _, digit := range strings.ReplaceAll(text[2:], "_", "") {
		mask.Lsh(mask, uint(bits))
		if spelled += bits; digit != '*' {
			mask.Or(mask, ones(bits))
		}
	}
	return plain, mask, spelled
}

// spelledMask returns the mask that a number's digits stand for. p4c matches
// only as many bits of a ternary or lpm key as there are digits.
func (p *parser) spelledMask(w word, field p4rt.Field, mask *big.Int, spelled int) *big.Int {
	all := ones(field.Width)
	switch {
	case spelled == 0 || spelled >= field.Width:
		return new(big.Int).And(mask, all)
	case field.Match == p4configv1.MatchField_TERNARY:
		p.warn(w.pos, "as in p4c, %s matches only the low %d of the %d bits of %s; write all digits", w.text, spelled, field.Width, field.Name)
		return mask
	case field.Match == p4configv1.MatchField_LPM:
		length := 0
		if mask.Sign() != 0 {
			length = spelled - int(mask.TrailingZeroBits())
		}
		p.warn(w.pos, "as in p4c, %s is a prefix of %d of the %d bits of %s; write VALUE/LENGTH", w.text, length, field.Width, field.Name)
		return prefix(field.Width, length)
	default:
		return new(big.Int).Or(mask, prefix(field.Width, field.Width-spelled))
	}
}

func prefix(width, length int) *big.Int { return new(big.Int).Lsh(ones(length), uint(width-length)) }

// masked returns the match for a value and a mask, if the key's kind can say that.
func (p *parser) masked(w word, field p4rt.Field, value, mask *big.Int) *p4v1.FieldMatch {
	all := ones(field.Width)
	free := new(big.Int).Xor(all, mask)
	isPrefix := free.Cmp(ones(free.BitLen())) == 0
	switch field.Match {
	case p4configv1.MatchField_TERNARY:
	case p4configv1.MatchField_LPM, p4configv1.MatchField_RANGE:
		if !isPrefix {
			p.wrongKind(w, field, "a mask that is no prefix")
		}
	default:
		if free.Sign() != 0 && (mask.Sign() != 0 || field.Match == p4configv1.MatchField_EXACT) {
			p.wrongKind(w, field, "a wildcard, a mask or a prefix")
		}
	}
	if field.Match == p4configv1.MatchField_RANGE {
		return field.Matching(new(big.Int).And(value, mask), free.Or(free, value))
	}
	return field.Matching(value, mask)
}

func (p *parser) wrongKind(w word, field p4rt.Field, given string) {
	p.fail(w.pos, "%s is matched by %s, so it cannot take %s", field.Name, strings.ToLower(field.Match.String()), given)
}
