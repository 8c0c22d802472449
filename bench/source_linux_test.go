package bench_test

import (
	"maps"
	"net/netip"
	"testing"

	"crabdb/bench"
)

// Only Linux has more than one loopback address without being told.
func TestSourceAddressesAreUsedInTurn(t *testing.T) {
	a, b := netip.MustParseAddr("127.0.0.2"), netip.MustParseAddr("127.0.0.3")
	_, peers := census(t, func(c *bench.Config) { c.Connections, c.Sources = []int{6}, []netip.Addr{a, b} })
	got := map[netip.Addr]int{}
	for _, peer := range peers {
		got[netip.MustParseAddrPort(peer).Addr()]++
	}
	if !maps.Equal(got, map[netip.Addr]int{a: 3, b: 3}) {
		t.Errorf("connections came from %v", got)
	}
}
