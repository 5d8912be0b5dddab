package stf

import (
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch"
)

// maxFaults is how many faults of a file, or failures of a run, are shown.
const maxFaults = 10

// parser knows what the lines so far have put on the switch, since later lines
// refer to that by handles and labels, which P4Runtime does not have.
type parser struct {
	*line
	schema *p4rt.Schema
	script *Script
	// command is that of the line being read.
	command command
	sent    bool
	entries
	replication
}

// verbs returns the reader of each command's arguments.
func (p *parser) verbs() map[string]func() {
	return map[string]func(){
		"packet":    p.packet,
		"expect":    p.expect,
		"no_packet": p.noPacket,
		// Each packet has run to its end before the next line.
		"wait": func() {},

		"add":        p.add,
		"setdefault": p.setDefault,
		"remove":     p.remove,

		"check_counter":         p.checkCounter,
		"counter_read":          p.readCounter,
		"counter_write":         p.writeCounter,
		"counter_reset":         p.resetCounter,
		"register_read":         p.readRegister,
		"register_write":        p.writeRegister,
		"register_reset":        p.resetRegister,
		"meter_get_rates":       p.readMeter,
		"meter_set_rates":       p.setMeter,
		"meter_array_set_rates": p.setMeters,

		"mc_mgrp_create":     p.createGroup,
		"mc_mgrp_destroy":    p.destroyGroup,
		"mc_node_create":     p.createNode,
		"mc_node_update":     p.updateNode,
		"mc_node_destroy":    p.destroyNode,
		"mc_node_associate":  p.associate,
		"mc_node_dissociate": p.dissociate,
		"mirroring_add":      p.mirrorToPort,
		"mirroring_add_mc":   p.mirrorToGroup,
		"mirroring_delete":   p.deleteMirror,
		"mirroring_get":      p.readMirror,
	}
}

// Parse reads an STF file for the program that has this schema. The error is a
// source.Diagnostics.
func Parse(name string, content []byte, schema *p4rt.Schema) (*Script, error) {
	p := &parser{schema: schema, script: &Script{file: source.Single(name, content)}, entries: newEntries(), replication: newReplication()}
	verbs := p.verbs()
	var faults source.Diagnostics
	for i, text := range strings.Split(source.Decode(content), "\n") {
		p.line = &line{start: source.Pos{File: name, Line: int32(i + 1)}, text: text}
		if p.atEnd() {
			continue
		}
		if p.parseCommand(verbs); !p.failed() {
			p.script.commands = append(p.script.commands, p.command)
		} else if faults = append(faults, *p.fault); len(faults) == maxFaults {
			break
		}
	}
	if len(faults)+len(p.script.commands) == 0 {
		faults.Add(source.Pos{File: name}, "the file has no commands, so it tests nothing")
	}
	if len(faults) > 0 {
		return nil, faults
	}
	if !p.sent {
		p.warn(source.Pos{File: name}, "the file sends no packet")
	}
	return p.script, nil
}

func (p *parser) parseCommand(verbs map[string]func()) {
	verb := p.name("a command")
	p.command = command{pos: verb.pos}
	read := verbs[strings.ToLower(verb.text)]
	if read == nil {
		hint := source.DidYouMean(verb.text, slices.Collect(maps.Keys(verbs)))
		if cli := map[string]string{"table_add": "add", "table_set_default": "setdefault", "table_delete": "remove"}[verb.text]; cli != "" {
			hint = `; in STF it is "` + cli + `"`
		} else if strings.Trim(verb.text, hexDigits) == "" {
			hint = "; a packet's bytes must all be on one line"
		}
		p.fail(verb.pos, "there is no command %.40q%s", verb.text, hint)
		return
	}
	if read(); !p.atEnd() {
		p.missing("the end of the line")
	}
}

func (p *parser) warn(pos source.Pos, format string, args ...any) {
	p.script.warnings.Add(pos, "warning: "+format, args...)
}

func (p *parser) write(op p4v1.Update_Type, entity *p4v1.Entity) {
	p.command.updates = append(p.command.updates, &p4v1.Update{Type: op, Entity: entity})
}

const hexDigits = "0123456789abcdefABCDEF"

// digits reads the characters of an alphabet, with any spaces between them.
func (p *parser) digits(alphabet string) string {
	var digits strings.Builder
	for !p.atEnd() && !strings.HasPrefix(p.rest(), "$") {
		char, size := utf8.DecodeRuneInString(p.rest())
		switch {
		case strings.ContainsRune(alphabet, char):
			digits.WriteRune(char)
			p.offset += size
		case char == 'x' || char == 'X':
			p.fail(p.pos(), `a packet's bytes are written without "0x"`)
		case char == '*':
			p.fail(p.pos(), `only "expect" takes wildcards`)
		default:
			p.fail(p.pos(), "%q is no hexadecimal digit", char)
		}
	}
	return strings.ToLower(digits.String())
}

func (p *parser) packet() {
	p.sent = true
	port := p.port()
	if p.atEnd() {
		p.missing("the packet's bytes")
	}
	pos, digits := p.pos(), p.digits(hexDigits)
	data, err := hex.DecodeString(digits)
	if err != nil {
		p.fail(pos, "the packet has %d digits, but each byte takes two", len(digits))
	}
	p.command.send = &softswitch.Packet{Port: port, Data: data}
}

func (p *parser) expect() {
	p.command.expect = &pattern{port: p.port(), digits: p.digits(hexDigits + "*"), whole: p.accept("$")}
}

func (p *parser) noPacket() {
	if !p.sent {
		p.fail(p.command.pos, `"no_packet" speaks of the "packet" line above it, and there is none`)
	}
	p.command.noPacket = true
}
