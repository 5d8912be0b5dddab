control stage<T>(inout T value);
package top<T>(stage<T> first, stage<T> second);

control add(inout bit<8> x)(bit<8> amount) { apply { x = x + amount; } }
control keep(inout bit<8> x) { apply {} }
control peek(in bit<8> x) { apply {} }
control wide(inout bit<16> x) { apply {} }
parser scan(inout bit<8> x) { state start { transition accept; } }

control twice(inout bit<8> x)(stage<bit<8>> inner) {
    add(amount = 2) two;
    scan() scanner;                           // error: parser scan cannot be used in a control
    stage<bit<8>>() hollow;                   // error: has no constructor
    apply {
        inner.apply(x);
        two.apply(x);
        keep.apply(x);
        add.apply(x);                         // error: needs an instance
        twice.apply(x);                       // error: P4 has no recursion
    }
}

control takes(stage<bit<8>> inner) { apply {} } // error: cannot be a control
control names()(keep inner) { apply {} }      // error: which has a body
keep() outside;                               // error: at the top level

top(twice(add(1)), keep()) good;
top(keep(), peek()) direction;                // error: its parameter "x" is in, not inout
top(keep(), wide()) width;                    // error: its parameter "x" has type bit<16>, not bit<8>
top(keep(), scan()) kind;                     // error: it is a parser, not a control

extern hook<T> {
    hook();
    T base();
    abstract T run(in T input);
}
hook<bit<8>>() defined = { bit<8> run(in bit<8> input) { return this.base() + input; } };
hook<bit<8>>() missing;                       // error: must define the abstract method "run"
hook<bit<8>>() wrong = {
    bool run(in bit<8> input) { return true; } // error: must return bit<8>
    void rnu() {}                             // error: did you mean "run"?
};
void stray() { this.base(); }                 // error: only in the definition of an abstract method
