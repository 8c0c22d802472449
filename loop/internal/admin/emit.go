package admin

import (
	"github.com/prometheus/client_golang/prometheus"

	"crabdb/loop/internal/tally"
)

// metrics emits the samples of one scrape. A label is a name and then its value.
type metrics struct{ out chan<- prometheus.Metric }

func (m metrics) gauge(name, help string, value float64, label ...string) {
	m.out <- prometheus.MustNewConstMetric(describe(name, help, label), prometheus.GaugeValue, value)
}

func (m metrics) counter(name, help string, value float64, label ...string) {
	m.out <- prometheus.MustNewConstMetric(describe(name, help, label), prometheus.CounterValue, value)
}

func (m metrics) summary(name, help string, count int64, sum float64) {
	m.out <- prometheus.MustNewConstSummary(describe(name, help, nil), uint64(count), sum, nil)
}

func (m metrics) histogram(name, help string, h *tally.Histogram) {
	var count uint64
	buckets := make(map[float64]uint64, tally.Buckets)
	for i := range h.Counts {
		count += uint64(h.Counts[i].Load())
		if i < tally.Buckets {
			buckets[tally.Bound(i).Seconds()] = count
		}
	}
	m.out <- prometheus.MustNewConstHistogram(describe(name, help, nil), count, float64(h.Micros.Load())/1e6, buckets)
}

func describe(name, help string, label []string) *prometheus.Desc {
	labels := prometheus.Labels{}
	if label != nil {
		labels[label[0]] = label[1]
	}
	return prometheus.NewDesc("crabdb_"+name, help, nil, labels)
}

func truth(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
