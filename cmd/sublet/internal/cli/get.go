package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/goccy/go-yaml"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/sublet-p4/sublet/internal/operator"
)

func newGetCommand() *cobra.Command {
	var fleet fleetFlags
	var format string
	command := &cobra.Command{
		Use:   "get [devices|tenants|switches|links|audit [NAME...]]",
		Short: "List resources with their status",
		Long: `Get lists the resources of one kind, or with no kind all devices, tenants,
switches and links. "get audit" lists the audit log; its names are tenants.`,
		Example:   "  sublet get\n  sublet get switches\n  sublet get switch red/router -o yaml\n  sublet get audit red",
		ValidArgs: kindWords(),
		RunE: func(command *cobra.Command, args []string) error {
			write, ok := map[string]func(io.Writer, []listing) error{"table": writeTables, "json": writeJSON, "yaml": writeYAML}[format]
			if !ok {
				return fmt.Errorf("there is no output format %q; use table, json or yaml", format)
			}
			wanted, names := resourceKinds(), []string(nil)
			if len(args) > 0 {
				k, err := kindOf(args[0])
				if err != nil {
					return err
				}
				wanted, names = []kind{k}, args[1:]
			}
			return fleet.call(command.Context(), func(ctx context.Context, client *operator.Client) error {
				listings, err := list(ctx, client, wanted, names)
				if err != nil {
					return err
				}
				return write(command.OutOrStdout(), listings)
			})
		},
	}
	command.Flags().StringVarP(&format, "output", "o", "table", "table, json or yaml")
	fleet.add(command)
	return command
}

type listing struct {
	kind
	rows []row
}

func list(ctx context.Context, client *operator.Client, wanted []kind, names []string) ([]listing, error) {
	var listings []listing
	for _, k := range wanted {
		rows, err := k.list(ctx, client)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if !slices.ContainsFunc(rows, func(r row) bool { return slices.Contains(r.names, name) }) {
				return nil, fmt.Errorf("there is no %s %q", k.noun, name)
			}
		}
		if len(names) > 0 {
			rows = slices.DeleteFunc(rows, func(r row) bool {
				return !slices.ContainsFunc(names, func(name string) bool { return slices.Contains(r.names, name) })
			})
		}
		listings = append(listings, listing{k, rows})
	}
	return listings, nil
}

func writeTables(out io.Writer, listings []listing) error {
	var tables []string
	for _, l := range listings {
		if len(l.rows) == 0 {
			continue
		}
		var text strings.Builder
		table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, strings.Join(l.columns, "\t"))
		for _, r := range l.rows {
			cells := make([]string, len(r.cells))
			for i, cell := range r.cells {
				cells[i] = cmp.Or(strings.Join(strings.Fields(cell), " "), "-")
			}
			fmt.Fprintln(table, strings.Join(cells, "\t"))
		}
		if err := table.Flush(); err != nil {
			return err
		}
		tables = append(tables, text.String())
	}
	if len(tables) == 0 {
		tables = []string{"nothing yet\n"}
	}
	_, err := io.WriteString(out, strings.Join(tables, "\n"))
	return err
}

func encodeJSON(listings []listing) ([]byte, error) {
	document := map[string][]json.RawMessage{}
	for _, l := range listings {
		document[l.plural] = []json.RawMessage{}
		for _, r := range l.rows {
			encoded, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(r.message)
			if err != nil {
				return nil, err
			}
			document[l.plural] = append(document[l.plural], encoded)
		}
	}
	return json.MarshalIndent(document, "", "  ")
}

func writeJSON(out io.Writer, listings []listing) error {
	text, err := encodeJSON(listings)
	if err == nil {
		_, err = out.Write(append(text, '\n'))
	}
	return err
}

func writeYAML(out io.Writer, listings []listing) error {
	text, err := encodeJSON(listings)
	if err == nil {
		text, err = yaml.JSONToYAML(text)
	}
	if err == nil {
		_, err = out.Write(text)
	}
	return err
}
