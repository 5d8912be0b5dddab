package p4rt

import (
	"bytes"
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// canonicalMatch checks the match of an entry or of a value set's member, and
// returns it in the order of fields with canonical values (section 9.1.1).
func canonicalMatch(fields []Field, given []*p4v1.FieldMatch) ([]*p4v1.FieldMatch, error) {
	matches := make([]*p4v1.FieldMatch, len(fields))
	for _, match := range given {
		i := position(fields, match.GetFieldId())
		if i < 0 {
			return nil, invalid("no match field has ID %d", match.GetFieldId())
		}
		if matches[i] != nil {
			return nil, invalid("%q is matched twice", fields[i].Name)
		}
		var err error
		if matches[i], err = fields[i].match(match); err != nil {
			return nil, err
		}
	}
	for i, field := range fields {
		if matches[i] == nil && field.Match == p4configv1.MatchField_EXACT {
			return nil, invalid("exact field %q is missing", field.Name)
		}
	}
	return slices.DeleteFunc(matches, func(m *p4v1.FieldMatch) bool { return m == nil }), nil
}

func (f Field) match(given *p4v1.FieldMatch) (*p4v1.FieldMatch, error) {
	switch {
	case f.Match == p4configv1.MatchField_EXACT && given.GetExact() != nil:
		value, err := f.value(given.GetExact().GetValue())
		return &p4v1.FieldMatch{FieldId: f.ID, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: value}}}, err
	case f.Match == p4configv1.MatchField_OPTIONAL && given.GetOptional() != nil:
		value, err := f.value(given.GetOptional().GetValue())
		return &p4v1.FieldMatch{FieldId: f.ID, FieldMatchType: &p4v1.FieldMatch_Optional_{Optional: &p4v1.FieldMatch_Optional{Value: value}}}, err
	case f.Match == p4configv1.MatchField_LPM && given.GetLpm() != nil:
		lpm, err := f.prefix(given.GetLpm())
		return &p4v1.FieldMatch{FieldId: f.ID, FieldMatchType: &p4v1.FieldMatch_Lpm{Lpm: lpm}}, err
	case f.Match == p4configv1.MatchField_TERNARY && given.GetTernary() != nil:
		ternary, err := f.ternary(given.GetTernary())
		return &p4v1.FieldMatch{FieldId: f.ID, FieldMatchType: &p4v1.FieldMatch_Ternary_{Ternary: ternary}}, err
	case f.Match == p4configv1.MatchField_RANGE && given.GetRange() != nil:
		interval, err := f.interval(given.GetRange())
		return &p4v1.FieldMatch{FieldId: f.ID, FieldMatchType: &p4v1.FieldMatch_Range_{Range: interval}}, err
	case f.Match == p4configv1.MatchField_UNSPECIFIED:
		return nil, status.Errorf(codes.Unimplemented, "the match kind of %q is not supported", f.Name)
	default:
		return nil, invalid("%q needs a match of kind %s", f.Name, f.Match)
	}
}

func (f Field) prefix(given *p4v1.FieldMatch_LPM) (*p4v1.FieldMatch_LPM, error) {
	value, err := f.value(given.GetValue())
	length := int(given.GetPrefixLen())
	switch {
	case err != nil:
		return nil, err
	case length == 0:
		return nil, f.matchesAll()
	case length < 0 || length > f.Width:
		return nil, invalid("%q has no prefix of %d bits", f.Name, length)
	case bitLength(value) > 0 && int(number(value).TrailingZeroBits()) < f.Width-length:
		return nil, invalid("%q has bits set beyond its prefix", f.Name)
	}
	return &p4v1.FieldMatch_LPM{Value: value, PrefixLen: given.GetPrefixLen()}, nil
}

func (f Field) ternary(given *p4v1.FieldMatch_Ternary) (*p4v1.FieldMatch_Ternary, error) {
	value, mask, err := f.pair(given.GetValue(), given.GetMask())
	switch {
	case err != nil:
		return nil, err
	case bitLength(mask) == 0:
		return nil, f.matchesAll()
	case new(big.Int).AndNot(number(value), number(mask)).Sign() != 0:
		return nil, invalid("%q has bits set outside its mask", f.Name)
	}
	return &p4v1.FieldMatch_Ternary{Value: value, Mask: mask}, nil
}

func (f Field) interval(given *p4v1.FieldMatch_Range) (*p4v1.FieldMatch_Range, error) {
	low, high, err := f.pair(given.GetLow(), given.GetHigh())
	switch {
	case err != nil:
		return nil, err
	case number(low).Cmp(number(high)) > 0:
		return nil, invalid("the range of %q ends below its start", f.Name)
	case bitLength(low) == 0 && bytes.Equal(high, numberBytes(ones(f.Width))):
		return nil, f.matchesAll()
	}
	return &p4v1.FieldMatch_Range{Low: low, High: high}, nil
}

func (f Field) pair(a, b []byte) (first, second []byte, err error) {
	if first, err = f.value(a); err == nil {
		second, err = f.value(b)
	}
	return first, second, err
}

func (f Field) matchesAll() error {
	return invalid("the match of %q takes every value, so it must be left out", f.Name)
}
