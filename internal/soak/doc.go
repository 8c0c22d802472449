// Package soak holds the long test that make soak runs: many clients that check every
// reply, among others that misbehave, on a server that compacts and is killed again and again.
//
// Its files have the build tag soak, and need Linux for the process's metrics.
package soak
