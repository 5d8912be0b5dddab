package engine

// DropReason says why a packet or a copy was dropped.
type DropReason uint8

// The reasons for a drop.
const (
	// DropIngress and DropEgress are the program's own wish, by egress_spec.
	DropIngress DropReason = iota
	DropEgress
	// DropNoGroup and DropNoSession are for a multicast group or a clone session
	// that does not exist or has no replica.
	DropNoGroup
	DropNoSession
	// DropPriority is for a priority that no queue has.
	DropPriority
	// DropAssertion is for a failed assert or assume.
	DropAssertion
	// DropPassLimit and DropCopyLimit are for going past MaxPasses and MaxCopies.
	DropPassLimit
	DropCopyLimit
	// DropBadPort is for a packet from a port whose number v1model cannot hold.
	DropBadPort

	dropReasons
)

// String returns a name that can label a metric.
func (r DropReason) String() string {
	names := [dropReasons]string{
		DropIngress:   "ingress",
		DropEgress:    "egress",
		DropNoGroup:   "no_multicast_group",
		DropNoSession: "no_clone_session",
		DropPriority:  "no_priority_queue",
		DropAssertion: "failed_assertion",
		DropPassLimit: "pass_limit",
		DropCopyLimit: "copy_limit",
		DropBadPort:   "bad_port",
	}
	if r >= dropReasons {
		return "unknown"
	}
	return names[r]
}

// Drops returns how many packets and copies were dropped, for each reason that occurred.
func (p *Pipeline) Drops() map[DropReason]uint64 {
	drops := map[DropReason]uint64{}
	for reason := range dropReasons {
		if count := p.drops[reason].Load(); count > 0 {
			drops[reason] = count
		}
	}
	return drops
}

func (w *worker) drop(reason DropReason, copies int) {
	w.drops[reason].Add(uint64(copies))
	if w.path != nil {
		w.trace(Step{Kind: StepDrop, Reason: reason})
	}
}
