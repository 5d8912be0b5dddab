// Package bus carries messages between the services over NATS.
//
// NATS delivers at most once, so only what may be lost goes here: P4Runtime's
// stream messages and reports of denials.
package bus

import (
	"crypto/tls"
	"fmt"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/nats-io/nats.go"
	"google.golang.org/protobuf/proto"
)

// Bus is a connection to NATS.
type Bus struct {
	connection *nats.Conn
	log        hclog.Logger
}

// Connect returns a bus that connects in the background and never gives up.
// While NATS is out of reach, messages are dropped, not kept.
func Connect(addresses []string, security *tls.Config, name string, log hclog.Logger) (*Bus, error) {
	connection, err := nats.Connect(strings.Join(addresses, ","),
		nats.Name(name),
		nats.Secure(security),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(200*time.Millisecond),
		nats.ReconnectJitter(100*time.Millisecond, 100*time.Millisecond),
		nats.ReconnectBufSize(-1),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("lost NATS", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("reached NATS") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS", "error", err) }),
	)
	if err != nil {
		return nil, fmt.Errorf("NATS: %w", err)
	}
	if !connection.IsConnected() {
		log.Warn("NATS is out of reach; trying on", "addresses", addresses)
	}
	return &Bus{connection: connection, log: log}, nil
}

// Close ends the connection and its subscriptions.
func (b *Bus) Close() { b.connection.Close() }

// Subject is a NATS subject with the type of its messages.
type Subject[M proto.Message] struct {
	name string
	// queue, if set, makes one subscriber get each message.
	queue string
}

// Publish sends a message, with the name of its sender where that matters. An error
// means that it was dropped.
func (s Subject[M]) Publish(b *Bus, sender string, message M) error {
	data, err := proto.Marshal(message)
	if err != nil {
		return err
	}
	return b.connection.PublishMsg(&nats.Msg{Subject: s.name, Reply: sender, Data: data})
}

// Subscribe calls handle for each message, one at a time, until stop is called.
// Once it returns, NATS knows of the subscription if it is in reach.
func (s Subject[M]) Subscribe(b *Bus, handle func(sender string, message M)) (stop func(), err error) {
	subscription, err := b.connection.QueueSubscribe(s.name, s.queue, func(received *nats.Msg) {
		var zero M
		message := zero.ProtoReflect().New().Interface().(M)
		if err := proto.Unmarshal(received.Data, message); err != nil {
			b.log.Warn("dropped a malformed message", "subject", s.name, "error", err)
			return
		}
		handle(received.Reply, message)
	})
	if err != nil {
		return nil, err
	}
	if err := subscription.SetPendingLimits(pendingMessages, pendingBytes); err != nil {
		return nil, err
	}
	if b.connection.IsConnected() {
		// The subscription is sent again on reconnection, so a failure loses nothing.
		_ = b.connection.FlushTimeout(time.Second)
	}
	// Unsubscribing fails only on a closed connection.
	return func() { _ = subscription.Unsubscribe() }, nil
}
