package translate

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
)

// rows translates, in one direction, the entries of a table that a switch shares.
type rows struct {
	*mapping.Rows
	up bool
	// keys has the form of each match field, by its ID on the device.
	keys map[uint32]mapping.Key
}

// addRows completes both dictionaries' objects for a shared table.
func addRows(down, up *dictionary, t mapping.Table) {
	keys := map[uint32]mapping.Key{}
	for i, field := range t.Fields {
		keys[field.DeviceID] = t.Rows.Keys[i]
	}
	down.objects[t.ID].rows, up.objects[t.DeviceID].rows = &rows{Rows: t.Rows, keys: keys}, &rows{Rows: t.Rows, keys: keys, up: true}
	if t.Rows.Joined {
		delete(up.objects, t.DeviceID)
	}
	if id := t.Rows.Defaults; id != 0 {
		down.objects[t.ID].defaults = &object{id: id, actions: direction(downward).actions(t.Rows.DefaultActions)}
		up.objects[id] = &object{id: t.ID, classes: []class{table}, actions: direction(upward).actions(t.Rows.DefaultActions)}
	}
}

// taggedTable is a table of the device in which a tag tells whose a row is.
type taggedTable struct {
	field   uint32
	holders map[uint32]*Switch
}

// claim gives a switch an object of the device, or its rows of one.
func (d *Device) claim(s *Switch, id uint32, r *rows) error {
	shared := d.tagged[id]
	switch {
	case d.owners[id] != nil, shared != nil && (r == nil || r.TagField != shared.field || shared.holders[r.Tag] != nil):
		return fmt.Errorf("object %d of the device is given to two switches", id)
	case r == nil || r.TagField == 0:
		d.owners[id] = s
	case shared == nil:
		d.tagged[id] = &taggedTable{field: r.TagField, holders: map[uint32]*Switch{r.Tag: s}}
	default:
		shared.holders[r.Tag] = s
	}
	return nil
}

func (t *taggedTable) holder(entry *p4v1.TableEntry) *Switch {
	for _, match := range entry.GetMatch() {
		if match.GetFieldId() == t.field && match.GetExact() != nil {
			return t.holders[number(match.GetExact().GetValue())]
		}
	}
	return nil
}

// filter is entity for a read. It returns nil if the device has nothing to find.
func (d *dictionary) filter(entity *p4v1.Entity, id uint32) (*p4v1.Entity, error) {
	o, entry := d.objects[id], entity.GetTableEntry()
	switch {
	case entry == nil || o == nil || o.rows == nil:
	case entry.GetIsDefaultAction():
		if o.defaults == nil {
			return nil, nil
		}
	case o.rows.Joined, o.rows.Prioritize && entry.GetPriority() != 0:
		return nil, nil
	case len(entry.GetMatch()) == 0:
		return d.translate(o, entity)
	}
	return d.entity(entity, id)
}

// entity translates one entry of the table o.
func (r *rows) entity(d *dictionary, o *object, entry *p4v1.TableEntry) (*p4v1.Entity, error) {
	entity := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
	switch {
	case entry.GetIsDefaultAction() && o.defaults == nil:
		return nil, status.Error(codes.PermissionDenied, "the table's default action is const")
	case entry.GetIsDefaultAction():
		return d.translate(o.defaults, entity)
	case r.Joined:
		return nil, status.Error(codes.PermissionDenied, "the table's entries are written through the switch that owns it")
	case r.TagField == 0:
		return d.translate(o, entity)
	case r.up:
		return r.fromDevice(d, o, entry)
	}
	translated, err := d.translate(o, entity)
	if err != nil {
		return nil, err
	}
	return translated, r.widenKey(translated.GetTableEntry())
}

// widenKey gives an entry that has the device's IDs the key of the device's table.
func (r *rows) widenKey(entry *p4v1.TableEntry) error {
	length := int32(0)
	for _, match := range entry.Match {
		length = max(length, match.GetLpm().GetPrefixLen())
		if !widen(match, r.keys[match.GetFieldId()]) {
			return status.Error(codes.InvalidArgument, "a match is not of its field's kind, or is beyond its width")
		}
	}
	entry.Match = append(entry.Match, exactMatch(r.TagField, encode(r.Tag)))
	for _, field := range r.Padding {
		entry.Match = append(entry.Match, exactMatch(field, encode(0)))
	}
	slices.SortFunc(entry.Match, byField)
	if r.Prioritize {
		entry.Priority = mapping.ImpliedPriority(length)
	}
	return nil
}

func (r *rows) fromDevice(d *dictionary, o *object, entry *p4v1.TableEntry) (*p4v1.Entity, error) {
	t := translation{dictionary: d, object: o}
	own := t.entryWithoutMatch(entry)
	for _, match := range entry.GetMatch() {
		if key, ok := r.keys[match.GetFieldId()]; ok {
			own.Match = append(own.Match, narrow(t.match(match), key))
		}
	}
	slices.SortFunc(own.Match, byField)
	if r.Prioritize {
		own.Priority = 0
	}
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: own}}, t.err
}

func byField(a, b *p4v1.FieldMatch) int { return cmp.Compare(a.GetFieldId(), b.GetFieldId()) }

func exactMatch(field uint32, value []byte) *p4v1.FieldMatch {
	return &p4v1.FieldMatch{FieldId: field, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: value}}}
}

// pattern is a match other than a range: a value, and a mask of the bits that count.
type pattern struct {
	value []byte
	mask  *big.Int
}

// patternOf reports false unless the match is of that kind, and its prefix fits the width.
func patternOf(match *p4v1.FieldMatch, kind mapping.MatchKind, width int) (pattern, bool) {
	switch length := int(match.GetLpm().GetPrefixLen()); kind {
	case mapping.Exact:
		return pattern{match.GetExact().GetValue(), ones(width)}, match.GetExact() != nil
	case mapping.Optional:
		return pattern{match.GetOptional().GetValue(), ones(width)}, match.GetOptional() != nil
	case mapping.LPM:
		return pattern{match.GetLpm().GetValue(), span(width, width-min(max(length, 0), width))}, length > 0 && length <= width
	default:
		return pattern{match.GetTernary().GetValue(), new(big.Int).SetBytes(match.GetTernary().GetMask())}, match.GetTernary() != nil
	}
}

// store makes a match of that kind of the pattern.
func (p pattern) store(match *p4v1.FieldMatch, kind mapping.MatchKind, width int) {
	switch kind {
	case mapping.Exact:
		match.FieldMatchType = exactMatch(0, p.value).GetFieldMatchType()
	case mapping.Optional:
		match.FieldMatchType = &p4v1.FieldMatch_Optional_{Optional: &p4v1.FieldMatch_Optional{Value: p.value}}
	case mapping.LPM:
		match.FieldMatchType = &p4v1.FieldMatch_Lpm{Lpm: &p4v1.FieldMatch_LPM{Value: p.value, PrefixLen: int32(width) - int32(p.mask.TrailingZeroBits())}}
	default:
		match.FieldMatchType = &p4v1.FieldMatch_Ternary_{Ternary: &p4v1.FieldMatch_Ternary{Value: p.value, Mask: p.mask.Bytes()}}
	}
}

// widen turns a switch's match into the device's, and reports whether it was a valid one.
func widen(match *p4v1.FieldMatch, key mapping.Key) bool {
	if key.Kind == mapping.Range {
		return match.GetRange() != nil
	}
	p, ok := patternOf(match, key.Kind, key.Bits)
	p.mask.Or(p.mask, span(key.DeviceBits, key.Bits))
	p.store(match, key.DeviceKind, key.DeviceBits)
	return ok
}

// narrow undoes widen.
func narrow(match *p4v1.FieldMatch, key mapping.Key) *p4v1.FieldMatch {
	if key.Kind != mapping.Range {
		p, _ := patternOf(match, key.DeviceKind, key.DeviceBits)
		p.mask.And(p.mask, ones(key.Bits))
		p.store(match, key.Kind, key.Bits)
	}
	return match
}

// span returns the mask of the bits from low up to, but not including, high.
func span(high, low int) *big.Int { return new(big.Int).Xor(ones(high), ones(low)) }

func ones(width int) *big.Int {
	n := new(big.Int).Lsh(big.NewInt(1), uint(max(width, 0)))
	return n.Sub(n, big.NewInt(1))
}
