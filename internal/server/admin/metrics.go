package admin

import (
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/lastcall/lastcall/internal/sys/latency"
)

// Metrics is a reading of the server's counters. It is taken when Prometheus asks, so the hot path pays for no library.
type Metrics struct {
	Stages []Stage
	Values []Value
	// WireToWire has no histogram while the engine is down.
	WireToWire latency.Reading
}

// Stage is the work of one stage of one partition's pipeline.
type Stage struct {
	Name, Partition        string
	Records, Batches, Full uint64
	Latency                *hdrhistogram.Histogram // nanoseconds; may be nil
}

// Value is exported as lastcall_NAME: a counter if its name ends in _total, and otherwise a gauge.
type Value struct {
	Name, Help string
	Value      float64
}

func stageDesc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("lastcall_stage_"+name, help, []string{"stage", "partition"}, nil)
}

var (
	stageRecords = stageDesc("records_total", "Records that the stage has passed on.")
	stageBatches = stageDesc("batches_total", "Batches that the stage has worked in.")
	stageFull    = stageDesc("ring_full_total", "Times that the stage found the next ring full.")
	stageLatency = stageDesc("latency_seconds", "Time from sequencing to the end of the stage, sampled.")

	wireToWire = prometheus.NewDesc("lastcall_wire_to_wire_seconds",
		"Time from the arrival of a request to the sending of its answer. The quantiles are of this minute and the last.", nil, nil)

	latencyBounds = prometheus.ExponentialBuckets(250e-9, 2, 23) // up to a second
)

type collector struct{ exchange Exchange }

// Describe sends nothing, since the exchange decides which values there are.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	m := c.exchange.Metrics()
	for _, s := range m.Stages {
		out <- prometheus.MustNewConstMetric(stageRecords, prometheus.CounterValue, float64(s.Records), s.Name, s.Partition)
		out <- prometheus.MustNewConstMetric(stageBatches, prometheus.CounterValue, float64(s.Batches), s.Name, s.Partition)
		out <- prometheus.MustNewConstMetric(stageFull, prometheus.CounterValue, float64(s.Full), s.Name, s.Partition)
		if s.Latency != nil {
			out <- latencyHistogram(s)
		}
	}
	if m.WireToWire.Recent != nil {
		out <- wireToWireSummary(m.WireToWire)
	}
	for _, v := range m.Values {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(v.Name, "_total") {
			kind = prometheus.CounterValue
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("lastcall_"+v.Name, v.Help, nil, nil), kind, v.Value)
	}
}

func latencyHistogram(s Stage) prometheus.Metric {
	buckets, bars := map[float64]uint64{}, s.Latency.Distribution()
	var below uint64
	for _, bound := range latencyBounds {
		for ; len(bars) > 0 && time.Duration(bars[0].From).Seconds() <= bound; bars = bars[1:] {
			below += uint64(bars[0].Count)
		}
		buckets[bound] = below
	}
	count := s.Latency.TotalCount()
	sum := s.Latency.Mean() * float64(count) / float64(time.Second)
	return prometheus.MustNewConstHistogram(stageLatency, uint64(count), sum, buckets, s.Name, s.Partition)
}

func wireToWireSummary(r latency.Reading) prometheus.Metric {
	quantiles := map[float64]float64{}
	for _, q := range []float64{0.5, 0.9, 0.99, 0.999, 1} {
		quantiles[q] = math.NaN() // as Prometheus's own summaries have it, with no recent sample
		if r.Recent.TotalCount() > 0 {
			quantiles[q] = time.Duration(r.Recent.ValueAtPercentile(100 * q)).Seconds()
		}
	}
	return prometheus.MustNewConstSummary(wireToWire, r.Count, r.Sum.Seconds(), quantiles)
}

func metricsHandler(x Exchange) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{x}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}
