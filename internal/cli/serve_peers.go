package cli

import (
	"fmt"
	"strings"
)

// parsePeers reads the values of --peers.
func parsePeers(pairs []string) (map[string]string, error) {
	peers := map[string]string{}
	for _, pair := range pairs {
		id, addr, paired := strings.Cut(strings.TrimSpace(pair), "=")
		if !paired {
			return nil, fmt.Errorf("--peers takes ID=HOST:PORT for each member, not %q", pair)
		}
		if _, repeated := peers[id]; repeated {
			return nil, fmt.Errorf("--peers names %q twice", id)
		}
		peers[id] = addr
	}
	return peers, nil
}
