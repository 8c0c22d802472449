// Package client is the Go client for CrabDB.
//
// A [Client] is safe for concurrent use and meant to be shared. Concurrent calls
// are pipelined over one connection, which is dialled again when it is lost.
// The few commands that keep state in their connection need a [Conn].
//
// # Values
//
// Go values are stored as typed objects, and decoded as encoding/json would:
//
//	Null   nil pointers, interfaces, maps and slices
//	Bool   bool
//	Int    integers that fit an int64
//	Float  finite floats
//	Text   string; one that is not UTF-8 is stored as Bytes
//	Bytes  []byte
//	List   other slices, and arrays
//	Map    structs, and maps keyed by strings, integers or text marshalers
//	Link   Link
//
// Struct fields follow their json tags, with the options omitempty, omitzero and
// string. A type that marshals itself as JSON or text, such as time.Time, is stored
// as what it writes. A [codec.Object] passes through unchanged in both directions.
//
// # Failures
//
// A call that the server did not answer fails with [ErrNotApplied] if it was never
// sent, and otherwise with [ErrUnknownOutcome]. The client tries again by itself,
// for about a second, only where that cannot repeat a write: when nothing was
// sent, when a cluster answers that nothing was applied, and in [Client.Get],
// [Client.Resolve], [Client.Exists] and [Client.TTL].
package client
