package server

import "github.com/lastcall/lastcall/internal/server/admin"

// Metrics reads the counters of the running engine, its gateways and its feed.
func (s *Server) Metrics() (m admin.Metrics) {
	value := func(name, help string, n uint64) {
		m.Values = append(m.Values, admin.Value{Name: name, Help: help, Value: float64(n)})
	}
	t, leads := s.term.Load(), uint64(0)
	if t != nil && t.leads() {
		leads = 1
	}
	value("leader", "1 while this server takes orders.", leads)
	if t == nil {
		return m
	}
	stats, entry, feed := t.engine.Stats(), &t.gateway.Counters, t.feed.Counters()
	for _, stage := range stats.Stages {
		m.Stages = append(m.Stages, admin.Stage{
			Name: stage.Stage.String(), Partition: s.config.Partition.Name,
			Records: stage.Records, Batches: stage.Batches, Full: stage.Full, Latency: stage.Latency,
		})
	}
	m.WireToWire = t.gateway.WireToWire()
	m.Values = append(m.Values, admin.Value{
		Name: "longest_step_seconds", Value: stats.LongestStep.Seconds(),
		Help: "The longest that a thread of the engine took to go once through its steps, in this minute and the last.",
	})
	value("events_total", "Events that the market has produced.", stats.Events)
	value("snapshots_total", "Snapshots that have been stored.", stats.Snapshots)
	value("connections", "Order-entry connections that are open.", uint64(entry.Connections.Load()))
	value("logins_total", "Order-entry logins that were accepted.", entry.Logins.Load())
	value("connections_refused_total", "Connections that ended before a login was accepted.", entry.Refused.Load())
	value("clients_cut_off_total", "Clients that were cut off as slow, silent, malformed or replaced.", entry.CutOff.Load())
	value("requests_total", "Order-entry requests that were taken.", entry.Requests.Load())
	value("requests_resent_total", "Requests that were dropped as resends.", entry.Resends.Load())
	value("requests_blocked_total", "Requests that the gateway refused without asking the market.", entry.Blocked.Load())
	value("feed_messages_total", "Messages on the feed.", feed.Messages)
	value("feed_packets_total", "MoldUDP64 packets that were sent.", feed.Packets)
	value("feed_packets_dropped_total", "MoldUDP64 packets that the kernel would not take.", feed.Dropped)
	value("feed_rerequests_total", "Re-requests that were answered.", feed.Rerequests)
	value("feed_snapshots_total", "Snapshots that were sent to late joiners.", feed.Snapshots)
	if t.fix != nil {
		value("fix_sessions", "FIX sessions that are logged on.", uint64(t.fix.Sessions()))
	}
	return m
}

// ResetLongestStep has the metric of that name count from now.
func (h *Host) ResetLongestStep() {
	for _, s := range h.Servers {
		if t := s.term.Load(); t != nil {
			t.engine.ResetLongestStep()
		}
	}
}
