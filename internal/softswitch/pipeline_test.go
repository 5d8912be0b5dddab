package softswitch_test

import (
	"bytes"
	"context"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

const (
	verify          = p4v1.SetForwardingPipelineConfigRequest_VERIFY
	verifyAndSave   = p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE
	verifyAndCommit = p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT
	commit          = p4v1.SetForwardingPipelineConfigRequest_COMMIT
	reconcile       = p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT
)

func (b bench) push(action p4v1.SetForwardingPipelineConfigRequest_Action, config *p4v1.ForwardingPipelineConfig) error {
	return b.Client.SetPipeline(switchtest.Context(b.t), action, config)
}

func (b bench) runningConfig() *p4v1.ForwardingPipelineConfig {
	b.t.Helper()
	config, err := b.Client.Pipeline(switchtest.Context(b.t), p4v1.GetForwardingPipelineConfigRequest_ALL)
	b.ok(err)
	return config
}

// edited compiles the sample program with one piece of its text replaced.
func edited(t *testing.T, old, replacement string) (*p4v1.ForwardingPipelineConfig, *p4rt.Schema) {
	return switchtest.Compile(t, bytes.Replace(sample, []byte(old), []byte(replacement), 1))
}

func TestASwitchWithoutAProgramSaysSo(t *testing.T) {
	b := emptyBench(t)
	ctx := switchtest.Context(t)
	wantSame(t, b.runningConfig(), nil)
	b.wantCode(b.Client.Write(ctx), codes.FailedPrecondition)
	_, err := b.Client.Read(ctx)
	b.wantCode(err, codes.FailedPrecondition)
	b.wantCode(b.push(commit, nil), codes.NotFound)
	b.wantPorts(jobRoute, 1)
	wantSame(t, b.Stats().Drops, map[string]uint64{"no program": 1})
	capabilities, err := p4v1.NewP4RuntimeClient(b.Conn).Capabilities(ctx, &p4v1.CapabilitiesRequest{})
	b.ok(err)
	wantSame(t, capabilities.GetP4RuntimeApiVersion(), "1.4.1")
}

func TestAPushClearsTheStateAndComesBackAsPushed(t *testing.T) {
	b := newBench(t)
	b.insert(routeTo(1, 1, ``))
	b.result(jobRemember, 0, 9)
	config := b.runningConfig()
	config.Cookie = &p4v1.ForwardingPipelineConfig_Cookie{Cookie: 42}
	b.ok(b.push(verify, config))
	b.wantPorts(jobRoute, 1, 1)
	b.ok(b.push(verifyAndCommit, config))
	wantSame(t, b.runningConfig(), config)
	b.wantPorts(jobRoute, 1)
	wantSame(t, b.result(jobRemember, 0, 0), 0)
}

func TestARefusedPushNamesItsCauseAndTheOldProgramRunsOn(t *testing.T) {
	b := newBench(t)
	b.insert(routeTo(1, 1, ``))
	other, _ := edited(t, "forward(bit<9> port) { standard.egress_spec = port;", "forward(bit<8> port) { standard.egress_spec = (bit<9>) port;")
	for cause, deviceConfig := range map[string][]byte{
		"is empty":             nil,
		"no v1model program":   []byte(`{"header_types": []}`),
		"p4_device_config:2:":  []byte("\nheader {"),
		`"In.forward" differs`: other.GetP4DeviceConfig(),
	} {
		err := b.push(verifyAndCommit, &p4v1.ForwardingPipelineConfig{P4Info: b.Schema.Info, P4DeviceConfig: deviceConfig})
		b.wantCode(err, codes.InvalidArgument)
		if !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q in it", err, cause)
		}
	}
	b.wantCode(b.push(verifyAndCommit, nil), codes.InvalidArgument)
	b.wantCode(b.push(commit, other), codes.InvalidArgument)
	b.wantPorts(jobRoute, 1, 1)
}

func TestThePushedP4InfosIDsRule(t *testing.T) {
	b := emptyBench(t)
	config, schema := edited(t, "table route", "@id(77) table route")
	config.P4DeviceConfig, b.Schema = sample, schema
	b.ok(b.push(verifyAndCommit, config))
	b.insert(routeTo(1, 2, ``))
	b.wantPorts(jobRoute, 1, 2)
}

func TestASavedPipelineIsFilledWhileTheOldOneRuns(t *testing.T) {
	for action, remembered := range map[p4v1.SetForwardingPipelineConfigRequest_Action]byte{commit: 0, reconcile: 9} {
		t.Run(action.String(), func(t *testing.T) {
			b := newBench(t)
			config := b.runningConfig()
			b.insert(routeTo(1, 1, ``))
			b.ok(b.push(verifyAndSave, config))
			b.insert(routeTo(1, 2, ``))
			b.wantPorts(jobRoute, 1, 1)
			b.result(jobRemember, 0, 9)
			if action == commit {
				config = nil
			}
			b.ok(b.push(action, config))
			b.wantPorts(jobRoute, 1, 2)
			wantSame(t, b.result(jobRemember, 0, 0), remembered)
		})
	}
}

func TestReconcilingKeepsStateByName(t *testing.T) {
	b := newBench(t)
	b.insert(routeTo(200, 2, ``))
	b.wantPorts(jobRoute, 200, 2)
	b.result(jobRemember, 1, 9)

	narrower, _ := edited(t, `hdr.request.key: exact`, `hdr.request.key[3:0]: exact`)
	b.wantCode(b.push(reconcile, narrower), codes.InvalidArgument)

	config, schema := edited(t, "table route", "@id(77) table route")
	b.ok(b.push(reconcile, config))
	b.Schema = schema
	b.wantPorts(jobRoute, 200, 2)
	b.wantRead(`table_entry { table_id: $route counter_data {} }`, routeTo(200, 2, `counter_data { packet_count: 2 byte_count: 6 }`))
	wantSame(t, b.result(jobRemember, 1, 0), 9)
}

func TestASwapLosesNoPacketAndNoCount(t *testing.T) {
	b := newBench(t)
	config := b.runningConfig()
	swapping, done := context.WithCancelCause(t.Context())
	go func() {
		var err error
		for i := 0; i < 10 && err == nil; i++ {
			err = b.Client.SetPipeline(t.Context(), reconcile, config)
		}
		done(err)
	}()
	sent := int64(0)
	for ; swapping.Err() == nil; sent++ {
		wantSame(t, b.result(jobRemember, 0, byte(sent+1)), byte(sent))
	}
	wantSame(t, context.Cause(swapping).Error(), context.Canceled.Error())
	wantSame(t, b.read(`counter_entry { counter_id: $frames index {} }`)[0].GetCounterEntry().GetData().GetPacketCount(), sent)
}
