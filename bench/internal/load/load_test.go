package load

import (
	"bytes"
	"io"
	"net"
	"runtime"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crabdb/bench/internal/dial"
	"crabdb/bench/internal/wire"
	"crabdb/bench/internal/workload"
	"crabdb/internal/seeded"
)

func TestABacklogIsTheMomentsThatAWalkWouldFind(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		s := newSchedule(time.Hour, float64(rapid.IntRange(1, 100_000).Draw(t, "rate")), rapid.Float64Range(0, 0.99).Draw(t, "offset"))
		s.skip(rapid.Int64Range(0, 50).Draw(t, "taken"))
		end := time.Hour + time.Duration(rapid.Int64Range(0, int64(time.Second)).Draw(t, "length"))
		backlog, walked := s.backlog(end), int64(0)
		for ; s.next < end; s.skip(1) {
			walked++
		}
		if backlog != walked {
			t.Fatalf("the backlog is %d, and a walk finds %d", backlog, walked)
		}
	})
}

// answerWithNull serves GETs of one size, and allocates nothing for each.
func answerWithNull(listener net.Listener, requestSize int) {
	const reply, most = "$-1\r\n", 256
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			in, out := make([]byte, most*requestSize), bytes.Repeat([]byte(reply), most+1)
			for pending := 0; ; pending %= requestSize {
				n, err := io.ReadAtLeast(conn, in, requestSize-pending)
				if pending += n; err != nil {
					return
				}
				_, _ = conn.Write(out[:pending/requestSize*len(reply)]) // the next read fails as well
			}
		}()
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestRequestsAllocateNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4)) // each loop keeps one from the server
	const key = "p:s000000000"
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go answerWithNull(listener, len((&wire.Encoder{Protocol: wire.RESP}).Get(nil, []byte(key))))
	target := must(dial.ParseTarget("redis://" + listener.Addr().String()))
	dialer := must(dial.New(t.Context(), target, dial.Options{Timeout: time.Minute, ProbeKey: key}))
	fleet := must(Open(t.Context(), dialer, Layout{Connections: 4, Pipeline: 32, Threads: 2, ConnectRate: 1e6, Timeout: time.Minute}, func(int) {}))
	defer fleet.Close()

	const requests = 200_000
	data := workload.NewDataset(must(workload.Parse(workload.Options{Name: "get", Prefix: "p:", Keys: requests})), wire.RESP)
	for _, rate := range []float64{0, 1e8} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		result := must(fleet.Drive(t.Context(), Phase{Script: data.Audit(), Rate: rate, Step: time.Hour}))
		runtime.ReadMemStats(&after)
		if allocations := after.Mallocs - before.Mallocs; result.Ops != requests || allocations > 500 {
			t.Errorf("at rate %g, %d of %d requests were answered, with %d allocations", rate, result.Ops, requests, allocations)
		}
	}
}
