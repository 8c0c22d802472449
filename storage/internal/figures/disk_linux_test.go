package figures

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// BenchmarkDiskEngine writes 1 GB of 4 KB values behind a cache of 32 MiB, reads them
// at random, and compacts them under load. The peak of memory covers all of that.
func BenchmarkDiskEngine(b *testing.B) {
	const keys, valueSize = 250_000, 4000
	s := start(b, "0,1", "--engine", "disk", "--cache-size", "32MiB")
	s.fill(keys, valueSize)
	must(b, s.db.Set(b.Context(), "hot", strings.Repeat("x", valueSize)))
	s.dropPageCache()
	b.ReportMetric(s.timeHotKey(), "cached-p50-µs")

	random := s.load("get", keys, valueSize, 3*time.Second)
	random.Connections, random.Pipelines = []int{4}, []int{1}
	misses, read := s.info()["crabdb_cache_misses"], s.bytesReadFromFiles()
	load := s.begin(random)
	b.ReportMetric(s.timeHotKey(), "cached-p50-µs-beside-misses")
	b.ReportMetric(load.wait().Latency.P50, "miss-p50-µs")
	b.ReportMetric((s.bytesReadFromFiles()-read)/(s.info()["crabdb_cache_misses"]-misses), "bytes-read/miss")

	random.Connections, random.Pipelines = []int{50}, []int{32}
	b.ReportMetric(s.begin(random).wait().OpsPerSecond, "random-gets/s")
	load, began := s.begin(random), time.Now()
	_, err := s.db.Call(b.Context(), "COMPACT")
	must(b, err)
	b.ReportMetric(time.Since(began).Seconds(), "s/compaction")
	load.wait()
	b.ReportMetric(s.peakResident()/mib, "peak-MiB")
	b.ReportMetric(0, "ns/op")
}

// dropPageCache makes a miss wait for the device.
func (s *server) dropPageCache() {
	paths, err := filepath.Glob(filepath.Join(s.Dir, "*"))
	must(s.b, err)
	for _, path := range paths {
		f, err := os.Open(path)
		must(s.b, err)
		must(s.b, f.Sync(), unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED), f.Close())
	}
}

func (s *server) bytesReadFromFiles() float64 {
	return s.proc("io", "rchar") - s.info()["total_net_input_bytes"]
}

// timeHotKey reads one key for two seconds, and returns the median in microseconds.
func (s *server) timeHotKey() float64 {
	var times []time.Duration
	for first := time.Now(); time.Since(first) < 2*time.Second; {
		var value string
		began := time.Now()
		must(s.b, s.db.Get(s.b.Context(), "hot", &value))
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	return float64(times[len(times)/2].Microseconds())
}
