extern void put(in bit<8> value, in bool urgent = false);
extern void get(out bit<8> value);
extern void configure(bit<8> setting);
extern void between<T>(out T result, in T low, in T high);
extern void record<T>(in T value);
extern T produce<T>();
extern void choose(in bit<8> left);
extern void choose(in bit<8> right);
extern void same_name<t>(in t t);
extern store<V> { store(); store(V initial); V load(); }

void calls(inout bit<8> x, in bit<8> fixed) {
    put(urgent = true, value = x);
    put();                                    // error: needs an argument for its parameter "value"
    put(x, true, x);                          // error: takes 2 arguments, but has 3
    put(valeu = x);                           // error: did you mean "value"?
    put(x, urgent = true);                    // error: either all the arguments of a call have names
    put(value = x, value = x);                // error: is given twice
    put(_);                                   // error: only that of an out parameter can
    get(_);
    get(fixed);                               // error: parameter "fixed" is in, not out or inout
    configure(x);                             // error: must be known at compile time
    between(x, 0, 255);
    between(x, 16w0, 255);                    // error: cannot use bit<16> as bit<8> in argument "low" of "between"
    record({ x, true });
    record(1);                                // error: cannot infer a width
    record("text");                           // error: has type string, so it cannot be "in"
    record({ a = x });                        // error: name it with a cast
    record<bit<8>, bool>(x);                  // error: takes 1 type argument, but has 2
    x = produce();
    choose(right = x);
    choose(x);                                // error: is ambiguous
    choose(x, x);                             // error: there are (left) and (right)
    x();                                      // error: parameter "x" cannot be called
}

control methods(inout bit<8> x) {
    store(8w1) inferred;
    store<bit<4>>() narrow;
    store<_>(8w1) loose;
    store<_>(1) vague;                        // error: the number needs a width
    store<bit<8>>(x) late;                    // error: must be known at compile time
    apply {
        x = inferred.load();
        x = narrow.load();                    // error: cannot use bit<4> as bit<8>
        x = inferred.laod();                  // error: did you mean "load"?
        x = inferred.load;                    // error: can only be called
    }
}
