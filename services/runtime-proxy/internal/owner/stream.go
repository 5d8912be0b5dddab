package owner

import (
	"context"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// FromController takes a packet-out or a digest ack of a switch's primary. A
// failure goes back to that controller as a stream error.
func (o *Owner) FromController(uid, controller string, message *p4v1.StreamMessageRequest) {
	send, err := o.translateRequest(uid, message)
	if err == nil && send() != nil {
		err = ErrAway
	}
	if err != nil {
		o.Controllers.ToController(controller, p4rt.StreamError(message, err))
	}
}

// translateRequest returns the function that sends a message on, which may wait for
// the device and so must not hold the gate.
func (o *Owner) translateRequest(uid string, message *p4v1.StreamMessageRequest) (send func() error, err error) {
	o.gate.RLock()
	defer o.gate.RUnlock()
	t, err := o.find(uid)
	if err != nil {
		return nil, err
	}
	if t.schema == nil {
		return nil, p4rt.ErrNoPipeline
	}
	device, translator := o.running.device, o.running.translator.Switch(t.name)
	if own := message.GetDigestAck(); own != nil {
		if err := t.schema.CheckAck(own); err != nil {
			return nil, err
		}
		ack, err := translator.DigestAck(own)
		return func() error {
			return device.AckDigest(&p4v1.DigestList{DigestId: ack.GetDigestId(), ListId: ack.GetListId()})
		}, err
	}
	frame, err := t.schema.EncodePacketOut(message.GetPacket())
	if err != nil {
		return nil, err
	}
	packet, err := translator.PacketOut(frame)
	return func() error { return device.PacketOut(packet) }, err
}

// fromDevice passes a message of the device's stream to the switch that it is for.
// All switches' messages come this way, so it never waits for one switch.
func (o *Owner) fromDevice(message *p4v1.StreamMessageResponse) {
	if report := message.GetError(); report != nil {
		o.log.Debug("the device dropped a stream message", "error", report.GetMessage())
		return
	}
	o.gate.RLock()
	defer o.gate.RUnlock()
	if o.running == nil {
		return
	}
	for _, delivery := range o.running.translator.Stream(message) {
		t := o.running.byName[delivery.Switch.Name()]
		if !o.running.serves(t) {
			continue
		}
		switch own := delivery.Message.GetUpdate().(type) {
		case *p4v1.StreamMessageResponse_Packet:
			// A packet that is shorter than the switch's header is no packet-in on any switch.
			if packet, err := t.schema.DecodePacketIn(own.Packet.GetPayload()); err == nil {
				o.Controllers.ToPrimaries(t.uid, &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: packet}})
			}
		case *p4v1.StreamMessageResponse_IdleTimeoutNotification:
			select {
			case t.idle <- own.IdleTimeoutNotification:
			default:
				o.log.Debug("dropped idle timeouts of a busy switch", "switch", t.name)
			}
		default:
			o.Controllers.ToPrimaries(t.uid, delivery.Message)
		}
	}
}

// notifyIdle gives idle entries back as their controller wrote them, until ctx ends.
func (t *tenantSwitch) notifyIdle(ctx context.Context, controllers Controllers) {
	for {
		select {
		case <-ctx.Done():
			return
		case keys := <-t.idle:
			if idle := t.idleEntries(keys); len(idle.GetTableEntry()) > 0 {
				controllers.ToPrimaries(t.uid, &p4v1.StreamMessageResponse{
					Update: &p4v1.StreamMessageResponse_IdleTimeoutNotification{IdleTimeoutNotification: idle},
				})
			}
		}
	}
}

func (t *tenantSwitch) idleEntries(keys *p4v1.IdleTimeoutNotification) *p4v1.IdleTimeoutNotification {
	t.turn.Lock()
	defer t.turn.Unlock()
	idle := &p4v1.IdleTimeoutNotification{Timestamp: keys.GetTimestamp()}
	for _, key := range keys.GetTableEntry() {
		if entry := t.state.Entry(key); entry != nil {
			idle.TableEntry = append(idle.TableEntry, p4rt.IdleEntry(entry))
		}
	}
	return idle
}
