// Package figures is benchmarks that measure storage through the real binary, on
// Linux. Each runs once, takes up to a minute and 2 GB of disk, and reports figures
// of its own in place of a time. `make bench-storage` runs them all.
package figures
