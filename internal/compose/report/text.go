package report

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
)

// Summary returns the report's figures in two lines.
func (r Report) Summary() string {
	return fmt.Sprintf("sharing: %d -> %d tables, %d -> %d parser states\nmemory (an estimate): %d -> %d blocks, %.1f%% saved; the choice of tables is %s\n",
		r.Before.Tables, r.After.Tables, r.Before.ParserStates, r.After.ParserStates,
		r.Before.Blocks, r.After.Blocks, r.SavingPercent, r.TableChoice)
}

// Text returns the whole report, for people.
func (r Report) Text() []byte {
	var text bytes.Buffer
	text.WriteString(r.Summary())
	r.writeMemory(&text)
	writeGroups(&text, "parser states", r.Shared.States)
	writeGroups(&text, "headers", r.Shared.Headers)
	writeGroups(&text, "actions", r.Shared.Actions)
	var tables, explicit []Group
	for _, table := range r.Shared.Tables {
		tables = append(tables, Group{fmt.Sprintf("%s (%d -> %d blocks)", table.Name, table.BlocksBefore, table.BlocksAfter), table.Members})
	}
	writeGroups(&text, "tables", tables)
	for _, share := range r.Shared.Explicit {
		group := Group{Name: fmt.Sprintf("%s %q of %s", share.Kind, share.Name, share.Owner)}
		for _, sharer := range share.Members {
			if sharer.ReadOnly {
				sharer.Name += " (read only)"
			}
			group.Members = append(group.Members, sharer.Member)
		}
		explicit = append(explicit, group)
	}
	writeGroups(&text, "by annotation", explicit)
	writeApart(&text, "Parser states", r.NotShared.States)
	writeApart(&text, "Headers", r.NotShared.Headers)
	writeApart(&text, "Tables", r.NotShared.Tables)
	return text.Bytes()
}

func (r Report) writeMemory(text *bytes.Buffer) {
	fmt.Fprintf(text, "\nBlocks are an estimate: SRAM in blocks of %d x %d bits, TCAM in blocks of %d x %d bits.\n\n",
		r.Model.SRAM.Rows, r.Model.SRAM.Bits, r.Model.TCAM.Rows, r.Model.TCAM.Bits)
	writeTable(text, func(table io.Writer) {
		fmt.Fprintln(table, "IN ALL\tBEFORE\tAFTER")
		row := func(name string, before, after int) { fmt.Fprintf(table, "%s\t%d\t%d\n", name, before, after) }
		row("tables", r.Before.Tables, r.After.Tables)
		row("keyless tables", r.Before.KeylessTables, r.After.KeylessTables)
		row("parser states", r.Before.ParserStates, r.After.ParserStates)
		row("SRAM blocks", r.Before.SRAMBlocks, r.After.SRAMBlocks)
		row("TCAM blocks", r.Before.TCAMBlocks, r.After.TCAMBlocks)
		row("blocks", r.Before.Blocks, r.After.Blocks)
	})
	text.WriteByte('\n')
	writeTable(text, func(table io.Writer) {
		fmt.Fprintln(table, "SWITCH\tSHARING\tTABLES\tSTATES\tBLOCKS ALONE\tBLOCKS AFTER")
		for _, name := range slices.Sorted(maps.Keys(r.Switches)) {
			s, sharing := r.Switches[name], "off"
			if s.Sharing {
				sharing = "on"
			}
			fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%d\t%.1f\n", name, sharing, s.Tables, s.ParserStates, s.Blocks, s.BlocksAfter)
		}
	})
}

func writeTable(text *bytes.Buffer, rows func(io.Writer)) {
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	rows(table)
	_ = table.Flush() // A buffer takes every write.
}

func writeGroups(text *bytes.Buffer, kind string, groups []Group) {
	if len(groups) == 0 {
		fmt.Fprintf(text, "\nShared %s: none\n", kind)
		return
	}
	fmt.Fprintf(text, "\nShared %s:\n", kind)
	for _, group := range groups {
		fmt.Fprintf(text, "  %s\n", group.Name)
		writeMembers(text, group.Members)
	}
}

func writeApart(text *bytes.Buffer, kind string, list []Apart) {
	if len(list) == 0 {
		return
	}
	byReason := map[string][]Member{}
	for _, apart := range list {
		byReason[apart.Reason] = append(byReason[apart.Reason], apart.Member)
	}
	fmt.Fprintf(text, "\n%s not shared:\n", kind)
	for _, reason := range slices.Sorted(maps.Keys(byReason)) {
		fmt.Fprintf(text, "  because %s\n", reason)
		writeMembers(text, byReason[reason])
	}
}

// writeMembers gives each run of one switch's members a line.
func writeMembers(text *bytes.Buffer, members []Member) {
	for len(members) > 0 {
		owner := members[0].Switch
		var names []string
		for ; len(members) > 0 && members[0].Switch == owner; members = members[1:] {
			names = append(names, members[0].Name)
		}
		fmt.Fprintf(text, "    %s: %s\n", owner, strings.Join(names, ", "))
	}
}
