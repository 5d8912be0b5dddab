package p4rt

import (
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// maxTypeSize ends the walk of a type that contains itself, or that doubles at
// each level.
const maxTypeSize = 1 << 14

var errDataType = status.Error(codes.Unimplemented, "data with a string is not supported")

// shape is a P4Info's type with its names resolved.
type shape struct {
	form  form
	width int
	// names are the members of an enum, of error or of a union.
	names []string
	parts []shape
}

type form uint8

const (
	unsigned form = iota
	signed
	boolean
	enumValue
	enumName
	errorName
	varbit
	structure
	tuple
	header
	union
	headerStack
	unionStack
)

// shapeOf resolves a type, and counts its parts in size.
func (s *Schema) shapeOf(spec *p4configv1.P4DataTypeSpec, size *int) (shape, error) {
	if *size++; *size > maxTypeSize {
		return shape{}, status.Errorf(codes.Unimplemented, "data of more than %d parts is not supported", maxTypeSize)
	}
	types := s.Info.GetTypeInfo()
	switch spec := spec.GetTypeSpec().(type) {
	case *p4configv1.P4DataTypeSpec_Bitstring:
		return bitsShape(spec.Bitstring)
	case *p4configv1.P4DataTypeSpec_Bool:
		return shape{form: boolean}, nil
	case *p4configv1.P4DataTypeSpec_SerializableEnum:
		return shape{form: enumValue, width: int(types.GetSerializableEnums()[spec.SerializableEnum.GetName()].GetUnderlyingType().GetBitwidth())}, nil
	case *p4configv1.P4DataTypeSpec_Enum:
		return shape{form: enumName, names: each(types.GetEnums()[spec.Enum.GetName()].GetMembers(), (*p4configv1.P4EnumTypeSpec_Member).GetName)}, nil
	case *p4configv1.P4DataTypeSpec_Error:
		return shape{form: errorName, names: types.GetError().GetMembers()}, nil
	case *p4configv1.P4DataTypeSpec_NewType:
		declared := types.GetNewTypes()[spec.NewType.GetName()]
		if width := declared.GetTranslatedType().GetSdnBitwidth(); width > 0 {
			return shape{form: unsigned, width: int(width)}, nil
		}
		return s.shapeOf(declared.GetOriginalType(), size)
	case *p4configv1.P4DataTypeSpec_Tuple:
		return s.compound(tuple, spec.Tuple.GetMembers(), size)
	case *p4configv1.P4DataTypeSpec_Struct:
		return s.compound(structure, each(types.GetStructs()[spec.Struct.GetName()].GetMembers(), (*p4configv1.P4StructTypeSpec_Member).GetTypeSpec), size)
	case *p4configv1.P4DataTypeSpec_HeaderUnion:
		members := types.GetHeaderUnions()[spec.HeaderUnion.GetName()].GetMembers()
		whole, err := s.compound(union, each(members, func(m *p4configv1.P4HeaderUnionTypeSpec_Member) *p4configv1.P4DataTypeSpec {
			return headerSpec(m.GetHeader())
		}), size)
		whole.names = each(members, (*p4configv1.P4HeaderUnionTypeSpec_Member).GetName)
		return whole, err
	case *p4configv1.P4DataTypeSpec_HeaderStack:
		return s.stack(headerStack, headerSpec(spec.HeaderStack.GetHeader()), spec.HeaderStack.GetSize(), size)
	case *p4configv1.P4DataTypeSpec_HeaderUnionStack:
		element := &p4configv1.P4DataTypeSpec{TypeSpec: &p4configv1.P4DataTypeSpec_HeaderUnion{HeaderUnion: spec.HeaderUnionStack.GetHeaderUnion()}}
		return s.stack(unionStack, element, spec.HeaderUnionStack.GetSize(), size)
	case *p4configv1.P4DataTypeSpec_Header:
		return s.compound(header, each(types.GetHeaders()[spec.Header.GetName()].GetMembers(), func(m *p4configv1.P4HeaderTypeSpec_Member) *p4configv1.P4DataTypeSpec {
			return &p4configv1.P4DataTypeSpec{TypeSpec: &p4configv1.P4DataTypeSpec_Bitstring{Bitstring: m.GetTypeSpec()}}
		}), size)
	default:
		return shape{}, errDataType
	}
}

func headerSpec(name *p4configv1.P4NamedType) *p4configv1.P4DataTypeSpec {
	return &p4configv1.P4DataTypeSpec{TypeSpec: &p4configv1.P4DataTypeSpec_Header{Header: name}}
}

func (s *Schema) stack(form form, element *p4configv1.P4DataTypeSpec, length int32, size *int) (shape, error) {
	return s.compound(form, slices.Repeat([]*p4configv1.P4DataTypeSpec{element}, int(min(max(length, 0), maxTypeSize))), size)
}

func bitsShape(spec *p4configv1.P4BitstringLikeTypeSpec) (shape, error) {
	switch {
	case spec.GetBit() != nil:
		return shape{form: unsigned, width: int(spec.GetBit().GetBitwidth())}, nil
	case spec.GetVarbit() != nil:
		return shape{form: varbit, width: int(spec.GetVarbit().GetMaxBitwidth())}, nil
	case spec.GetInt() != nil:
		return shape{form: signed, width: int(spec.GetInt().GetBitwidth())}, nil
	default:
		return shape{}, errDataType
	}
}

func (s *Schema) compound(form form, members []*p4configv1.P4DataTypeSpec, size *int) (shape, error) {
	whole := shape{form: form}
	for _, member := range members {
		part, err := s.shapeOf(member, size)
		if err != nil {
			return shape{}, err
		}
		whole.parts = append(whole.parts, part)
	}
	return whole, nil
}

// Codec converts between the P4Data of one type (section 8.4) and its scalars:
// unsigned big-endian bit patterns in order of declaration. A member of error or
// of a plain enum is its position, and a header's validity is no scalar.
type Codec struct{ shape shape }

// Codec returns the codec for a register's or digest's type.
func (s *Schema) Codec(spec *p4configv1.P4DataTypeSpec) (Codec, error) {
	shape, err := s.shapeOf(spec, new(0))
	return Codec{shape}, err
}

func (s *Schema) canonicalData(spec *p4configv1.P4DataTypeSpec, data *p4v1.P4Data) (*p4v1.P4Data, error) {
	codec, err := s.Codec(spec)
	if err != nil {
		return nil, err
	}
	scalars, err := codec.Scalars(data)
	if err != nil {
		return nil, err
	}
	return codec.Data(scalars), nil
}

// Widths returns the bits that each scalar takes.
func (c Codec) Widths() []int { return c.shape.appendWidths(nil) }

func (s shape) appendWidths(widths []int) []int {
	switch {
	case s.form == boolean:
		return append(widths, 1)
	case s.form == enumName, s.form == errorName:
		return append(widths, 32)
	case s.form < structure:
		return append(widths, s.width)
	}
	for _, part := range s.parts {
		widths = part.appendWidths(widths)
	}
	return widths
}

// Scalars checks data against the type and takes it apart. It serves registers,
// which hold no varbit, union, stack or invalid header.
func (c Codec) Scalars(data *p4v1.P4Data) ([][]byte, error) { return c.shape.appendScalars(nil, data) }

var errWrongData = invalid("the data does not have the declared type")

func (s shape) appendScalars(scalars [][]byte, data *p4v1.P4Data) (_ [][]byte, err error) {
	if s.form < structure {
		scalar, err := s.scalar(data)
		return append(scalars, scalar), err
	}
	var parts []*p4v1.P4Data
	switch {
	case s.form == structure && data.GetStruct() != nil:
		parts = data.GetStruct().GetMembers()
	case s.form == tuple && data.GetTuple() != nil:
		parts = data.GetTuple().GetMembers()
	case s.form == header && data.GetHeader().GetIsValid():
		parts = each(data.GetHeader().GetBitstrings(), bitstring)
	default:
		return nil, errWrongData
	}
	if len(parts) != len(s.parts) {
		return nil, invalid("the data has %d members, and its type %d", len(parts), len(s.parts))
	}
	for i, part := range parts {
		if scalars, err = s.parts[i].appendScalars(scalars, part); err != nil {
			return nil, err
		}
	}
	return scalars, nil
}

func (s shape) scalar(data *p4v1.P4Data) ([]byte, error) {
	field := Field{Name: "data", Width: s.width}
	switch d := data.GetData().(type) {
	case *p4v1.P4Data_Bitstring:
		if s.form == unsigned {
			return field.value(d.Bitstring)
		}
		if s.form == signed {
			return signedPattern(d.Bitstring, s.width)
		}
	case *p4v1.P4Data_EnumValue:
		if s.form == enumValue {
			return field.value(d.EnumValue)
		}
	case *p4v1.P4Data_Bool:
		if s.form == boolean && d.Bool {
			return Bytes(1), nil
		}
		if s.form == boolean {
			return Bytes(0), nil
		}
	case *p4v1.P4Data_Enum:
		if i := slices.Index(s.names, d.Enum); s.form == enumName && i >= 0 {
			return Bytes(uint64(i)), nil
		}
	case *p4v1.P4Data_Error:
		if i := slices.Index(s.names, d.Error); s.form == errorName && i >= 0 {
			return Bytes(uint64(i)), nil
		}
	}
	return nil, errWrongData
}

// Data builds canonical data from scalars. Any that are missing count as zero.
// The outline has, in order of declaration, 1 or 0 for whether each header is
// valid, and the length in bits of each varbit, whose scalar starts with those
// bits. With no outline all headers are valid.
func (c Codec) Data(scalars [][]byte, outline ...int) *p4v1.P4Data {
	return c.shape.take(&scalars, &outline)
}

// shift removes and returns a list's first element.
func shift[T any](list *[]T, otherwise T) T {
	if len(*list) == 0 {
		return otherwise
	}
	first := (*list)[0]
	*list = (*list)[1:]
	return first
}

// take builds data from the start of both lists, and removes what it uses.
func (s shape) take(scalars *[][]byte, outline *[]int) *p4v1.P4Data {
	valid := s.form == header && shift(outline, 1) != 0
	parts := each(s.parts, func(part shape) *p4v1.P4Data { return part.take(scalars, outline) })
	switch s.form {
	case structure:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Struct{Struct: &p4v1.P4StructLike{Members: parts}}}
	case tuple:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Tuple{Tuple: &p4v1.P4StructLike{Members: parts}}}
	case header:
		h := &p4v1.P4Header{IsValid: valid}
		if valid {
			h.Bitstrings = each(parts, func(part *p4v1.P4Data) []byte { return append(part.GetBitstring(), part.GetVarbit().GetBitstring()...) })
		}
		return &p4v1.P4Data{Data: &p4v1.P4Data_Header{Header: h}}
	case union:
		u := &p4v1.P4HeaderUnion{}
		if i := slices.IndexFunc(parts, func(part *p4v1.P4Data) bool { return part.GetHeader().GetIsValid() }); i >= 0 {
			u.ValidHeaderName, u.ValidHeader = s.names[i], parts[i].GetHeader()
		}
		return &p4v1.P4Data{Data: &p4v1.P4Data_HeaderUnion{HeaderUnion: u}}
	case headerStack:
		return &p4v1.P4Data{Data: &p4v1.P4Data_HeaderStack{HeaderStack: &p4v1.P4HeaderStack{Entries: each(parts, (*p4v1.P4Data).GetHeader)}}}
	case unionStack:
		return &p4v1.P4Data{Data: &p4v1.P4Data_HeaderUnionStack{HeaderUnionStack: &p4v1.P4HeaderUnionStack{Entries: each(parts, (*p4v1.P4Data).GetHeaderUnion)}}}
	case varbit:
		bits, length := shift(scalars, nil), shift(outline, 0)
		value := new(big.Int).Rsh(number(bits), uint(max(8*len(bits)-length, 0)))
		return &p4v1.P4Data{Data: &p4v1.P4Data_Varbit{Varbit: &p4v1.P4Varbit{Bitstring: numberBytes(value), Bitwidth: int32(length)}}}
	default:
		return s.scalarData(shift(scalars, nil))
	}
}

func (s shape) scalarData(scalar []byte) *p4v1.P4Data {
	name := func() string {
		if i := number(scalar).Uint64(); i < uint64(len(s.names)) {
			return s.names[i]
		}
		return ""
	}
	switch s.form {
	case signed:
		return bitstring(signedBytes(scalar, s.width))
	case boolean:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Bool{Bool: bitLength(scalar) > 0}}
	case enumValue:
		return &p4v1.P4Data{Data: &p4v1.P4Data_EnumValue{EnumValue: Canonical(scalar)}}
	case enumName:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Enum{Enum: name()}}
	case errorName:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Error{Error: name()}}
	default:
		return bitstring(Canonical(scalar))
	}
}

func bitstring(value []byte) *p4v1.P4Data {
	return &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: value}}
}

// twosComplement reads the low width bits of value as a signed number, and
// returns it with the fewest bits that hold it.
func twosComplement(value []byte, width int) (n *big.Int, needed int) {
	n = number(value)
	n.And(n, ones(width))
	if width == 0 || n.Bit(width-1) == 0 {
		return n, n.BitLen() + 1
	}
	magnitude := n.Xor(n, ones(width))
	return new(big.Int).Not(magnitude), magnitude.BitLen() + 1
}

// signedPattern returns the bits of an int<width> that came sign-extended.
func signedPattern(value []byte, width int) ([]byte, error) {
	n, needed := twosComplement(value, 8*len(value))
	if len(value) == 0 || needed > width {
		return nil, invalid("the data does not fit in int<%d>", width)
	}
	return numberBytes(n.And(n, ones(width))), nil
}

// signedBytes returns the bits of an int<width> in the shortest sign-extended form.
func signedBytes(pattern []byte, width int) []byte {
	n, needed := twosComplement(pattern, width)
	length := (needed + 7) / 8
	return n.And(n, ones(8*length)).FillBytes(make([]byte, length))
}
