package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/telemetry"
)

// maxPriorityQueues is as many as standard_metadata.priority can name.
const maxPriorityQueues = 8

type switchOptions struct {
	program    switchProgram
	security   switchSecurity
	logs       logFlags
	config     softswitch.Config
	interfaces []string
	address    string
	cpuPort    uint32
	dropPort   uint32
	help       bool
	// wires holds the interfaces' names by port.
	wires map[uint32]string
}

func newSwitchCommand() *cobra.Command {
	var o switchOptions
	command := &cobra.Command{
		Use:   "switch [PROGRAM.p4 | PROGRAM.json]",
		Short: "Run the software switch alone",
		Long: `Switch runs one v1model software switch, with no tenants, and serves P4Runtime.
A controller may push P4 source or BMv2 JSON. A program that is given here
forwards from the start. It prints a line that starts with "ready" once it serves.

It takes the command line of simple_switch_grpc, with or without its "--". Flags
for what it lacks, such as --thrift-port and --pcap, are ignored with a warning.`,
		Example: `  sublet switch --cpu-port 255
  sudo sublet switch -i 1@veth1 -i 2@veth3 examples/two-tenants/router.p4
  sudo sublet switch -i 1@veth1 basic.json --p4info basic.p4info.txtpb
  sudo sublet switch -i 1@veth1 --no-p4 -- --grpc-server-addr 127.0.0.1:50051
  sublet switch --credentials pki/device --cpu-port 510`,
		DisableFlagParsing: true,
		Args:               o.parse,
		RunE: func(command *cobra.Command, _ []string) error {
			if o.help {
				return command.Help()
			}
			return o.run(command)
		},
	}
	flags := command.Flags()
	flags.StringArrayVarP(&o.interfaces, "interface", "i", nil, "attach a Linux interface to a port, as `PORT@NAME`; may be repeated")
	flags.Uint64Var(&o.config.DeviceID, "device-id", 0, "the device ID in P4Runtime")
	flags.Uint32Var(&o.cpuPort, "cpu-port", 0, "the `PORT` of packet-ins and packet-outs (default none)")
	flags.Uint32Var(&o.dropPort, "drop-port", v1model.DropPort, "the `PORT` that drops; there is no other choice")
	flags.IntVar(&o.config.PriorityQueues, "priority-queues", 1, "how many values of standard_metadata.priority are not dropped")
	flags.StringVar(&o.address, "grpc-server-addr", "127.0.0.1:9559", "serve P4Runtime at `HOST:PORT`")
	o.program.register(command)
	o.security.register(command)
	o.logs.add(command, "info")
	registerBMv2Flags(command)
	return command
}

// parse reads the flags, and checks all that needs no file.
func (o *switchOptions) parse(command *cobra.Command, args []string) error {
	flags := command.Flags()
	if err := flags.Parse(plainBMv2Args(args)); err != nil {
		return err
	}
	if o.help, _ = flags.GetBool("help"); o.help { // Cobra has added the flag.
		return nil
	}
	args = flags.Args()
	if err := errors.Join(o.program.check(args), o.security.check()); err != nil {
		return err
	}
	if flags.Changed("cpu-port") {
		o.config.CPUPort = &o.cpuPort
	}
	switch {
	case o.dropPort != v1model.DropPort:
		return fmt.Errorf("--drop-port can only be %d", v1model.DropPort)
	case o.cpuPort >= v1model.DropPort:
		return fmt.Errorf("--cpu-port is from 0 to %d, since %d drops", v1model.DropPort-1, v1model.DropPort)
	case o.config.PriorityQueues < 1 || o.config.PriorityQueues > maxPriorityQueues:
		return fmt.Errorf("--priority-queues is from 1 to %d", maxPriorityQueues)
	}
	return o.parseInterfaces()
}

func (o *switchOptions) parseInterfaces() error {
	o.wires = map[uint32]string{}
	for _, given := range o.interfaces {
		digits, name, _ := strings.Cut(strings.TrimSpace(given), "@")
		parsed, err := strconv.ParseUint(digits, 10, 32)
		switch number := uint32(parsed); {
		case err != nil || name == "" || number >= v1model.DropPort:
			return fmt.Errorf("-i %s: give a port from 0 to %d and an interface, as in -i 1@veth1", given, v1model.DropPort-1)
		case o.wires[number] != "":
			return fmt.Errorf("-i %s: port %d has %s already", given, number, o.wires[number])
		case slices.Contains(slices.Collect(maps.Values(o.wires)), name):
			return fmt.Errorf("-i %s: another port has %s already", given, name)
		case o.config.CPUPort != nil && number == o.cpuPort:
			return fmt.Errorf("-i %s: port %d is the CPU port", given, number)
		default:
			o.wires[number] = name
		}
	}
	return nil
}

func (o *switchOptions) run(command *cobra.Command) (err error) {
	if o.config.Logger, err = o.logs.logger(command); err != nil {
		return err
	}
	log := o.config.Logger
	if ignored := ignoredBMv2Flags(command); len(ignored) > 0 {
		log.Warn("this switch has no Thrift, nanomsg, debugger, pcap or log files", "ignored", strings.Join(ignored, " "))
	}
	tracing, err := telemetry.NewTracing(command.Context(), "switch")
	if err != nil {
		return err
	}
	defer func() {
		if err := tracing.Close(); err != nil {
			log.Warn("the last spans were not exported", "error", err)
		}
	}()
	server, err := o.security.server(tracing)
	if err != nil {
		return err
	}
	device := softswitch.New(o.config)
	device.Register(server)
	if err := o.program.install(device); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", o.address)
	if err != nil {
		return fmt.Errorf("cannot serve P4Runtime: %w; give another --grpc-server-addr", err)
	}
	if !o.security.knowsClients() && !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		log.Warn("whoever reaches this address controls the switch", "address", listener.Addr())
	}

	ctx, cancel := context.WithCancel(command.Context())
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return device.Run(ctx) })
	group.Go(func() error { return rpc.Serve(ctx, server, listener) })
	ports, wiringErr := o.attach(device, log)
	if wiringErr == nil {
		fmt.Fprintf(command.OutOrStdout(), "ready: switch %s\n", listener.Addr())
	} else {
		cancel()
	}
	err = errors.Join(wiringErr, group.Wait())
	if err == nil {
		stats := device.Stats()
		log.Info("stopped", "received", stats.Received, "sent", stats.Sent, "drops", stats.Drops)
	}
	for _, p := range ports {
		err = errors.Join(err, p.Close())
	}
	return err
}

// attach returns the ports that it opened, also with an error.
func (o *switchOptions) attach(device *softswitch.Switch, log hclog.Logger) (ports []port.Port, err error) {
	for _, number := range slices.Sorted(maps.Keys(o.wires)) {
		opened, err := port.OpenInterface(o.wires[number])
		if err != nil {
			return ports, fmt.Errorf("port %d: %w", number, err)
		}
		ports = append(ports, opened)
		if err := device.Attach(number, opened); err != nil {
			return ports, err
		}
		log.Info("port attached", "port", number, "interface", o.wires[number], "up", opened.Status().Up)
	}
	return ports, nil
}
