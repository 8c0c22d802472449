// Package trial holds the tests that run clusters of real processes, and do them harm.
package trial
