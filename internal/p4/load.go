package p4

import (
	"bytes"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/sublet-p4/sublet/internal/p4/bmv2json"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// deviceConfigName stands for a file's name in the errors of Load.
const deviceConfigName = "p4_device_config"

// Load returns the program in a P4Runtime device config: P4 source, BMv2 JSON, or
// such JSON in the message that the P4 tutorials wrap it in. The error is a
// source.Diagnostics.
//
// Info is the P4Info that came with the config, or nil. JSON is read with its
// help, as Lift says; source needs none. Either way the result's Info is the
// program's own, which p4rt.Conforms compares with the pushed one.
func Load(deviceConfig []byte, info *p4configv1.P4Info) (*Program, error) {
	if wrapped, ok := unwrap(deviceConfig); ok {
		deviceConfig = wrapped
	}
	switch {
	case len(bytes.TrimSpace(deviceConfig)) == 0:
		return nil, source.Diagnostics{{Message: deviceConfigName + " is empty; give the program's BMv2 JSON or its P4 source"}}
	case IsJSON(deviceConfig):
		return Lift(deviceConfigName, deviceConfig, info)
	}
	return Compile(source.Single(deviceConfigName, deviceConfig))
}

// IsJSON tells JSON from P4 source, which never starts with a brace.
func IsJSON(data []byte) bool {
	const enough = 1 << 10
	start := source.Decode(data[:min(len(data), enough)])
	return bytes.HasPrefix(bytes.TrimSpace([]byte(start)), []byte("{"))
}

// Lift returns the program in a file of BMv2 JSON. The error is a
// source.Diagnostics.
//
// The JSON lacks some of what the control plane sees: IDs, controller headers,
// the types of digests and registers, and which entries are const. These come
// from info, as do the tables that p4c has dropped from the JSON as dead code.
// Without an info, the program runs alike, under the JSON's names.
func Lift(name string, data []byte, info *p4configv1.P4Info) (program *Program, err error) {
	defer func() {
		// One tenant's program must not end a server that lifts for many.
		if cause := recover(); cause != nil {
			err = source.Diagnostics{source.Errorf(source.Pos{File: name}, "internal error in the reader of BMv2 JSON: %v", cause)}
		}
	}()
	lifted, err := bmv2json.Lift(name, data, info)
	if err != nil {
		return nil, err
	}
	if _, err := v1model.Open(lifted); err != nil {
		return nil, err
	}
	own, err := p4info.Generate(lifted)
	if err != nil {
		return nil, err
	}
	return &Program{IR: lifted, Info: own}, nil
}

// unwrap returns the JSON in field 3 of a message, the tutorials' P4DeviceConfig.
func unwrap(message []byte) (data []byte, ok bool) {
	const deviceData = 3
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 || number > deviceData {
			return nil, false
		}
		if number == deviceData && kind == protowire.BytesType {
			data, _ = protowire.ConsumeBytes(message[protowire.SizeTag(number):size])
		}
		message = message[size:]
	}
	return data, IsJSON(data)
}
