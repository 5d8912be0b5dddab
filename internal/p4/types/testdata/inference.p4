extern store<V> { store(); void save(in V value); }
extern void tune<T>(@optional in T setting);
control stage<H>(inout H headers);
package pipeline<H, Extra>(stage<H> first, @optional stage<Extra> second);

control only(inout bit<8> x) {
    store() used;
    store() unused;                           // error: cannot infer the type argument V of "store"
    apply {
        used.save(x);
        tune();
    }
}

pipeline(only()) main;
