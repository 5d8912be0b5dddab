package bus

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// What a subscription holds before NATS drops its messages. Each stream and each
// switch has a subscription of its own, so that one flood fills one queue.
const (
	pendingMessages = 4096
	pendingBytes    = 8 << 20
)

// ToController carries what a switch sends to one controller's stream.
func ToController(controller string) Subject[*p4v1.StreamMessageResponse] {
	return Subject[*p4v1.StreamMessageResponse]{name: "sublet.controller." + controller}
}

// ToSwitch carries packet-outs and digest acks to the owner of a switch's device.
// Their sender is the controller.
func ToSwitch(uid string) Subject[*p4v1.StreamMessageRequest] {
	return Subject[*p4v1.StreamMessageRequest]{name: "sublet.switch." + uid}
}

// Denials carries denied requests to one replica of the security service.
func Denials() Subject[*subletv1.AuditEvent] {
	return Subject[*subletv1.AuditEvent]{name: "sublet.denials", queue: "security"}
}
