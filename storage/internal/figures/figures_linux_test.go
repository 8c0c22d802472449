package figures

import (
	"fmt"
	"testing"
	"time"
)

// A server on one core shares it with its compaction, and the load has another.
var coreLists = []string{"0", "0,1"}

// BenchmarkCompactionUnderLoad overwrites 2M keys as fast as it can, through
// several automatic compactions. "Normal" is the time between them.
func BenchmarkCompactionUnderLoad(b *testing.B) {
	const keys, valueSize = 2_000_000, 64
	for _, cores := range coreLists {
		b.Run("cores="+cores, func(b *testing.B) {
			s := start(b, cores)
			s.fill(keys, valueSize)
			var (
				ops, seconds            [2]float64 // normal, and while compacting
				normalMemory, directory float64
			)
			load := s.begin(s.load("set", keys, valueSize, 12*time.Second))
			before, then := s.info(), time.Now()
			for load.goesOn() {
				after, now := s.info(), time.Now()
				state := int(max(before["aof_rewrite_in_progress"], after["aof_rewrite_in_progress"]))
				ops[state] += after["total_commands_processed"] - before["total_commands_processed"]
				seconds[state] += now.Sub(then).Seconds()
				if state == 0 && after["aof_rewrites"] == 0 {
					normalMemory = s.resident()
				}
				before, then, directory = after, now, max(directory, s.directorySize())
			}
			latency := load.wait().Latency
			if before["aof_rewrites"] == 0 {
				b.Fatal("no compaction finished")
			}
			normal, compacting := ops[0]/seconds[0], ops[1]/seconds[1]
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(before["aof_rewrites"], "compactions")
			b.ReportMetric(seconds[1]/before["aof_rewrites"], "s/compaction")
			b.ReportMetric(normal, "normal-ops/s")
			b.ReportMetric(compacting/normal, "throughput/normal")
			b.ReportMetric(s.peakResident()/normalMemory, "peak-memory/normal")
			b.ReportMetric(directory/(keys*(keySize+valueSize)), "directory/live")
			b.ReportMetric(latency.P99/1000, "p99-ms")
			b.ReportMetric(latency.Max/1000, "max-ms")
		})
	}
}

// BenchmarkRestart times a server from its start until it is ready, at its best of three.
func BenchmarkRestart(b *testing.B) {
	for _, keys := range []int{500_000, 5_000_000} {
		b.Run(fmt.Sprint("keys=", keys), func(b *testing.B) {
			s := start(b, "0,1")
			s.fill(keys, 64)
			for _, from := range []string{"log", "snapshot"} {
				best := time.Hour
				for range 3 {
					s.Stop()
					began := time.Now()
					s = start(b, "0,1", "--data-dir", s.Dir)
					best = min(best, time.Since(began))
					if found := s.Logged("ready", "recovered_keys"); found != fmt.Sprint(keys) {
						b.Fatalf("recovered %s keys", found)
					}
				}
				b.ReportMetric(best.Seconds(), "s-from-"+from)
				if from == "log" {
					_, err := s.db.Call(b.Context(), "COMPACT")
					must(b, err)
				}
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
