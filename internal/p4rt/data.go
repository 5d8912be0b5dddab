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

var errDataType = status.Error(codes.Unimplemented, "data with a varbit, a union, a stack or a string is not supported")

// shape is a P4Info's type with its names resolved.
type shape struct {
	form  form
	width int
	// names are the members of an enum or of error.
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
	structure
	tuple
	header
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
	case *p4configv1.P4DataTypeSpec_Header:
		return s.compound(header, each(types.GetHeaders()[spec.Header.GetName()].GetMembers(), func(m *p4configv1.P4HeaderTypeSpec_Member) *p4configv1.P4DataTypeSpec {
			return &p4configv1.P4DataTypeSpec{TypeSpec: &p4configv1.P4DataTypeSpec_Bitstring{Bitstring: m.GetTypeSpec()}}
		}), size)
	default:
		return shape{}, errDataType
	}
}

func bitsShape(spec *p4configv1.P4BitstringLikeTypeSpec) (shape, error) {
	switch {
	case spec.GetBit() != nil:
		return shape{form: unsigned, width: int(spec.GetBit().GetBitwidth())}, nil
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

// Scalars checks data against the type and takes it apart.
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
func (c Codec) Data(scalars [][]byte) *p4v1.P4Data { return c.shape.take(&scalars) }

// take builds data from the first of the scalars, and removes those.
func (s shape) take(scalars *[][]byte) *p4v1.P4Data {
	parts := each(s.parts, func(part shape) *p4v1.P4Data { return part.take(scalars) })
	switch s.form {
	case structure:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Struct{Struct: &p4v1.P4StructLike{Members: parts}}}
	case tuple:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Tuple{Tuple: &p4v1.P4StructLike{Members: parts}}}
	case header:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Header{Header: &p4v1.P4Header{IsValid: true, Bitstrings: each(parts, (*p4v1.P4Data).GetBitstring)}}}
	default:
		var scalar []byte
		if len(*scalars) > 0 {
			scalar, *scalars = (*scalars)[0], (*scalars)[1:]
		}
		return s.scalarData(scalar)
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
