// Package report turns measurements into figures and presents them: as a table,
// as JSON, and as a page of charts. The exported fields are the JSON format.
package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"crabdb/bench/internal/stats"
)

// Report is everything that one invocation found.
type Report struct {
	Title       string         `json:"title,omitempty"`
	Workload    string         `json:"workload"` // in words; Settings has the flags
	Started     time.Time      `json:"started"`
	Interrupted bool           `json:"interrupted"`
	Failures    []string       `json:"failures,omitempty"` // why the exit status is 1
	Notes       []string       `json:"notes,omitempty"`
	Settings    map[string]any `json:"settings"`
	Machine     Machine        `json:"machine"`
	PeakMemory  int64          `json:"generator_peak_memory_bytes"`
	Searches    []Search       `json:"searches,omitempty"`
	Comparisons []Comparison   `json:"comparisons,omitempty"`
	Runs        []Run          `json:"runs"`
}

// Point is one combination of the settings that can be swept.
type Point struct {
	Connections int     `json:"connections"`
	Pipeline    int     `json:"pipeline"`
	Rate        float64 `json:"offered_rate,omitempty"` // 0 in a closed loop
}

// Run is one target at one Point.
type Run struct {
	Target string `json:"target"`
	Name   string `json:"name"`
	Point
	Idle  int  `json:"idle_connections"`
	Trial bool `json:"search_trial,omitempty"` // a step of a search other than its answer

	Seconds      float64      `json:"seconds"`
	Ops          int64        `json:"ops"`
	OpsPerSecond float64      `json:"ops_per_second"`
	Misses       int64        `json:"misses"`
	Unsent       int64        `json:"unsent"`
	Errors       int64        `json:"errors"`
	Faults       stats.Faults `json:"errors_by_kind"`
	FirstError   string       `json:"first_error,omitempty"`
	Warnings     []string     `json:"warnings,omitempty"`

	Latency   Summary   `json:"latency_us"`
	Reads     Summary   `json:"read_latency_us,omitzero"`
	Writes    Summary   `json:"write_latency_us,omitzero"`
	Service   Summary   `json:"service_time_us,omitzero"`
	Connect   Summary   `json:"connect_us"`
	Generator Generator `json:"generator"`
	Histogram string    `json:"latency_hdr"`
	Series    []Sample  `json:"series"`

	latencyCurve, serviceCurve []xy // by nines of percentile
}

// Summary is a distribution of times, in microseconds.
type Summary struct {
	Count int64   `json:"count"`
	Mean  float64 `json:"mean"`
	P50   float64 `json:"p50"`
	P90   float64 `json:"p90"`
	P99   float64 `json:"p99"`
	P999  float64 `json:"p999"`
	P9999 float64 `json:"p9999"`
	Max   float64 `json:"max"`
}

// Generator is what the measuring itself cost.
type Generator struct {
	CPUSeconds      float64 `json:"cpu_seconds"`
	OpsPerCPUSecond float64 `json:"ops_per_cpu_second"`
	Busy            float64 `json:"busy"` // the share of the time that its busiest loop had work waiting
	Lag             Summary `json:"lag_us,omitzero"`
	Limited         bool    `json:"limited"`
}

// Sample is one step of a run's time series.
type Sample struct {
	At           float64      `json:"at"` // its end, in measured seconds
	Ops          int64        `json:"ops"`
	OpsPerSecond float64      `json:"ops_per_second"`
	Errors       int64        `json:"errors"`
	Faults       stats.Faults `json:"errors_by_kind,omitzero"`
	P50          float64      `json:"p50_us"`
	P99          float64      `json:"p99_us"`
	Max          float64      `json:"max_us"`
}

// Search is the highest rate at which a target kept its p99 within a bound.
type Search struct {
	Name string `json:"name"`
	// Rate is 0 if no rate that was tried held.
	Point
	Bound float64 `json:"p99_bound_us"`
	Run   int     `json:"run"` // the index of the run at that rate, or -1
}

// Err sums up the failures in one line, and is nil without any.
func (r *Report) Err() error {
	switch len(r.Failures) {
	case 0:
		return nil
	case 1:
		return errors.New(r.Failures[0])
	default:
		return fmt.Errorf("%s (and %d more)", r.Failures[0], len(r.Failures)-1)
	}
}

// WriteJSON writes r as one indented object.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(r)
}
