package source

// Bundle is a program with everything that is needed to compile it. An
// #include sees only these files and the built-in architecture files.
type Bundle struct {
	// Main is the key in Files of the file to compile.
	Main string
	// Files maps cleaned, slash-separated names to contents as they were saved.
	// A name is only a key: it may be absolute or start with "..".
	Files map[string][]byte
	// IncludeDirs are searched in order, as a compiler's -I flags are.
	IncludeDirs []string
	// Defines are "NAME" or "NAME=VALUE", as a compiler's -D flags are.
	Defines []string
}

// Single returns the bundle of a program that is one file.
func Single(name string, text []byte) Bundle {
	return Bundle{Main: name, Files: map[string][]byte{name: text}}
}
