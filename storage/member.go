package storage

import (
	"fmt"
	"os"
	"path/filepath"
)

// refuseMember refuses the directory of a cluster's member, which the server marks
// with this file. Its data is in Raft's files, so a store there would be empty or stale.
func refuseMember(dir string) error {
	const marker = "MEMBER"
	if _, err := os.Stat(filepath.Join(dir, marker)); err == nil {
		return fmt.Errorf("%s belongs to a member of a cluster: serve it with --node-id and --raft-listen, or copy its data out with crabdb cluster extract", dir)
	}
	return nil
}
