// Package codec gives meaning to CrabDB's bytes: objects, native frames, paths
// and JSON. It does no I/O. Parsers return slices of their input, and encoders
// append to the caller's buffer.
//
// An [Object] is a tag byte and a body. It is validated once, by [Parse], and
// then stored, logged and sent as those same bytes; nothing builds a tree.
// All integers are big-endian.
//
//	0 Null
//	1 Int    i64
//	2 Text   u16 length | UTF-8
//	3 List   u16 count  | object...
//	4 Map    u16 count  | (u16 length | UTF-8 name | object)...
//	5 Link   u16 length | key
//	6 Bool   00 or 01
//	7 Float  finite IEEE 754 binary64
//	8 Bytes  u16 length | bytes
//
// Above 65,535, and only there, Text, List, Map and Bytes take a wide form: the
// tag plus 0x80, with a u32 in place of the u16.
//
// A frame is a length and that many bytes:
//
//	request  u64 length | u8 opcode | payload
//	reply    u64 length | object
//	error    u64 length | ff | message
package codec
