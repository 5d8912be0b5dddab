// The core library of P4_16, which every architecture builds on.

#ifndef _CORE_P4_
#define _CORE_P4_

match_kind { exact, ternary, lpm }

// A member's place in this list is its number, which programs can observe.
error {
    NoError, PacketTooShort, NoMatch, StackOutOfBounds,
    HeaderTooShort, ParserTimeout, ParserInvalidArgument
}

@noWarn("unused") action NoAction() {}

// Evaluated by the compiler, which refuses the program if check is false.
extern bool static_assert(bool check);
extern bool static_assert(bool check, string message);

// In a parser: go to reject with the error toSignal unless check holds.
extern void verify(in bool check, in error toSignal);

// A cursor over the bytes that arrived.
extern packet_in {
    bit<32> length();
    T       lookahead<T>();
    void    advance(in bit<32> sizeInBits);
    void    extract<T>(out T hdr);
    void    extract<T>(out T variableSizeHeader, in bit<32> variableFieldSizeInBits);
}

// The bytes that will leave. An invalid header adds none.
extern packet_out {
    void emit<T>(in T hdr);
}

#endif
