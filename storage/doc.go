// Package storage is CrabDB's database, for the server and for any Go program
// that embeds it. It maps keys of up to 65,535 bytes to [codec.Object] values,
// each with an optional deadline.
//
// A [Store] is safe for concurrent use. Its methods are atomic, return copies, and
// return only once the log holds what they wrote or read, as far as [Options.Fsync]
// asks. After a crash the store is as it was after some prefix of its writes.
//
// [Store.Update] and [Store.View] run a function over many keys at one point in time.
// The slices that a [Tx] returns belong to the store, and die when that function returns.
//
// A [Pipeline] is the layer beneath, made for servers. It locks only the keys in
// use, shares one log write among many operations, and can refuse to block.
package storage
