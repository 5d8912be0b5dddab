package types

// measure is what is worked out once for each type, so that no question about a
// type needs a walk that could take exponential time.
type measure struct {
	// parts counts the type and all within it, each element of an array too.
	parts int64
	depth int
	// minBits and maxBits are the size in a packet, unless the type is unsized.
	minBits, maxBits int64
	unsized          bool
	// structured marks a type that is more than a fixed run of bits, and so cannot
	// lie within a header.
	structured bool
	// generic marks a type that mentions a type parameter or a placeholder.
	generic bool
	varbits int64
	// The type mentions an invalid or untyped part, int, a list or a header union.
	faulty, hasUntyped, hasInteger, hasList, hasUnion bool
}

// saturation keeps the counts of a measure from overflowing.
const saturation = 1 << 40

func (m measure) measured() measure { return m }

func (t Basic) measured() measure {
	if t == Bool {
		return Bits{Width: 1}.measured()
	}
	return measure{
		parts: 1, unsized: true, structured: t != invalid,
		faulty: t == invalid, hasUntyped: t == untyped, hasInteger: t == Integer,
	}
}

func (t Bits) measured() measure {
	return measure{parts: 1, minBits: int64(t.Width), maxBits: int64(t.Width)}
}

func (t Varbit) measured() measure {
	return measure{parts: 1, maxBits: int64(t.MaxWidth), varbits: 1, structured: true}
}

func (t *Enum) measured() measure {
	if t.Underlying != nil {
		return t.Underlying.measured()
	}
	return Error.measured()
}

func (t *NewType) measured() measure {
	m := t.Underlying.measured()
	m.depth++
	return m
}

func (*TypeParam) measured() measure  { return measure{parts: 1, unsized: true, generic: true} }
func (ApplyResult) measured() measure { return Void.measured() }
func (ActionRun) measured() measure   { return Void.measured() }

// words is about how much memory a value takes.
func (m measure) words() int { return int(m.parts + m.maxBits/64) }

// mention notes that a type is made from t, though it holds no value of t.
func (m *measure) mention(t Type) {
	of := t.measured()
	m.depth = max(m.depth, of.depth+1)
	m.generic = m.generic || of.generic
	m.faulty = m.faulty || of.faulty
}

// hold notes that a type holds count values of t.
func (m *measure) hold(t Type, count int) {
	m.mention(t)
	of := t.measured()
	add := func(sum *int64, each int64) { *sum = min(*sum+each*int64(count), saturation) }
	add(&m.parts, of.parts)
	add(&m.minBits, of.minBits)
	add(&m.maxBits, of.maxBits)
	add(&m.varbits, of.varbits)
	m.unsized = m.unsized || of.unsized
	m.hasUntyped = m.hasUntyped || of.hasUntyped
	m.hasInteger = m.hasInteger || of.hasInteger
	m.structured = m.structured || of.structured
	m.hasList = m.hasList || of.hasList
	m.hasUnion = m.hasUnion || of.hasUnion
}

func opaqueMeasure(args []Type) measure {
	m := measure{parts: 1, unsized: true, structured: true}
	for _, arg := range args {
		m.mention(arg)
	}
	return m
}

// Parts counts t and all the fields and elements within it. Check keeps that
// within [MaxTypeParts], but Substitute can make larger types.
func Parts(t Type) int64 { return t.measured().parts }
