package manifest

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// decoder fills a manifest from nodes. It follows the descriptors of the API's
// messages, so a field that is added there is a key here. It reports every fault
// that it meets and goes on.
type decoder struct {
	*Manifest
	diagnostics source.Diagnostics
	// fileDiagnostics are about the files that the manifest names.
	fileDiagnostics source.Diagnostics
	// unqualified are the link ends that wait for all documents to be read.
	unqualified []linkEnd
}

// anchorPrefix starts the top-level keys that only hold anchors.
const anchorPrefix = "x-"

// document adds one document's resources to those that were read before.
func (d *decoder) document(n *node) {
	if n.kind == null || !d.expect(n, mapping, "a manifest", `a mapping with keys such as "switches"`) {
		return
	}
	pairs := slices.DeleteFunc(slices.Clone(n.pairs), func(p pair) bool {
		return strings.HasPrefix(p.key.text, anchorPrefix)
	})
	d.fields(pairs, d.Resources.ProtoReflect(), "", "a manifest")
}

// message reads the resource, or the part of one, at a field path.
func (d *decoder) message(n *node, message protoreflect.Message, path string) {
	if link, ok := message.Interface().(*subletv1.Link); ok {
		d.link(n, link, path)
		return
	}
	subject := "a " + strings.ToLower(string(message.Descriptor().Name()))
	example := fmt.Sprintf("a mapping such as {%s: ...}", message.Descriptor().Fields().Get(0).Name())
	if !d.expect(n, mapping, subject, example) {
		return
	}
	rest := d.fields(n.pairs, message, path+".", subject)
	switch resource := message.Interface().(type) {
	case *subletv1.Device:
		resource.Target = strings.ToLower(resource.Target)
	case *subletv1.Switch:
		d.switchFiles(rest, resource)
	}
}

// fields sets a message's fields, and returns the pairs that name files.
func (d *decoder) fields(pairs []pair, message protoreflect.Message, prefix, subject string) map[string]pair {
	known, files := keysOf(message)
	seen := map[string]source.Pos{}
	rest := map[string]pair{}
	for _, p := range pairs {
		name := p.key.text
		if !slices.Contains(known, name) {
			d.diagnostics.Add(p.key.pos, "unknown key %q in %s%s", name, subject, choices(name, "keys", known))
			continue
		}
		if d.repeated(seen, fmt.Sprintf("the key %q", name), p.key.pos) {
			continue
		}
		d.positions[prefix+name] = p.key.pos
		switch {
		case p.value.kind == null:
		case slices.Contains(files, name):
			rest[name] = p
		default:
			d.field(p.value, message, message.Descriptor().Fields().ByName(protoreflect.Name(name)), prefix+name)
		}
	}
	return rest
}

// keysOf returns a message's keys, and those of them that name files.
func keysOf(message protoreflect.Message) (known, files []string) {
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		if name := string(fields.Get(i).Name()); name != "status" {
			known = append(known, name)
		}
	}
	if _, ok := message.Interface().(*subletv1.Switch); ok {
		return append(known, includeDirsKey, definesKey), []string{programKey, includeDirsKey, definesKey, entriesKey}
	}
	return known, nil
}

// repeated notes a key, and reports it if it was seen before.
func (d *decoder) repeated(seen map[string]source.Pos, key string, pos source.Pos) bool {
	first, found := seen[key]
	if found {
		d.diagnostics.Add(pos, "%s is given twice; the first is at line %d, column %d", key, first.Line, first.Column)
	} else {
		seen[key] = pos
	}
	return found
}

func (d *decoder) field(n *node, message protoreflect.Message, field protoreflect.FieldDescriptor, path string) {
	switch {
	case field.IsMap():
		d.entries(n, message.Mutable(field).Map(), field, path)
	case field.IsList():
		d.list(n, message.Mutable(field).List(), field, path)
	case field.Message() != nil:
		d.message(n, message.Mutable(field).Message(), path)
	default:
		if value, ok := d.scalar(n, field, fmt.Sprintf("%q", field.Name())); ok {
			message.Set(field, value)
		}
	}
}

func (d *decoder) list(n *node, values protoreflect.List, field protoreflect.FieldDescriptor, path string) {
	for _, item := range d.items(n, string(field.Name())) {
		itemPath := fmt.Sprintf("%s[%d]", path, values.Len())
		d.positions[itemPath] = item.pos
		if field.Message() != nil {
			d.message(item, values.AppendMutable().Message(), itemPath)
		} else if value, ok := d.scalar(item, field, fmt.Sprintf("an item of %q", field.Name())); ok {
			values.Append(value)
		}
	}
}

// items returns the items of the list that a key must have.
func (d *decoder) items(n *node, key string) []*node {
	switch n.kind {
	case scalar:
		d.diagnostics.Add(n.pos, "%q must be a list, but is %s; write [%s]", key, n, n.text)
	case mapping:
		d.diagnostics.Add(n.pos, "%q must be a list, but is a mapping; start each item with \"- \"", key)
	}
	return n.items
}

// mapWords are what messages call a map's parts.
type mapWords struct{ whole, key, value string }

func wordsOf(field protoreflect.FieldDescriptor) mapWords {
	switch field.Name() {
	case "ports":
		return mapWords{"a mapping from virtual to physical ports, such as {1: 10, 2: 11}", "virtual port", "physical port"}
	case "interfaces":
		return mapWords{"a mapping from physical ports to interfaces, such as {10: veth0}", "physical port", "interface"}
	default:
		return mapWords{"a mapping", "key", "value"}
	}
}

// entries reads a map. It compares keys by value, since 1, "1" and 0x1 are one port.
func (d *decoder) entries(n *node, values protoreflect.Map, field protoreflect.FieldDescriptor, path string) {
	words := wordsOf(field)
	if !d.expect(n, mapping, fmt.Sprintf("%q", field.Name()), words.whole) {
		return
	}
	seen := map[string]source.Pos{}
	for _, p := range n.pairs {
		key, ok := d.scalar(p.key, field.MapKey(), "a "+words.key)
		if !ok {
			continue
		}
		name := words.key + " " + key.String()
		if d.repeated(seen, name, p.key.pos) {
			continue
		}
		d.positions[fmt.Sprintf("%s[%s]", path, key.String())] = p.key.pos
		if value, ok := d.scalar(p.value, field.MapValue(), "the "+words.value+" of "+name); ok {
			values.Set(key.MapKey(), value)
		}
	}
}
