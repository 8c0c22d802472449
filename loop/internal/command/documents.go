package command

import (
	"slices"

	"crabdb/codec"
)

// The JSON commands answer as RedisJSON does. A $ path gets an array with an entry for
// each match; a legacy path gets one bare answer. Where RESP3's shapes differ from
// RESP2's, CALL has RESP2's.
func init() {
	register(groupDocuments,
		&command{name: "json.set", arity: -4, flags: writes, keys: oneKey, run: jsonSet,
			syntax: "key path json [NX | XX]", summary: "Stores a document, or replaces or adds a part of one."},
		&command{name: "json.get", arity: -2, flags: reads, keys: oneKey, run: jsonGet,
			syntax: "key [INDENT text] [NEWLINE text] [SPACE text] [path ...]", summary: "Returns a document, or parts of it, as JSON."},
		&command{name: "json.mget", arity: -3, flags: reads, keys: keyRange{1, -2, 1}, run: jsonMGet,
			syntax: "key [key ...] path", summary: "Returns the same part of several documents."},
		&command{name: "json.del", arity: -2, flags: writes, keys: oneKey, run: jsonDel,
			syntax: "key [path]", summary: "Removes what a path names, and counts it."},
		&command{name: "json.type", arity: -2, flags: reads, keys: oneKey, run: jsonType,
			syntax: "key [path]", summary: "Returns the type of what a path names."},
		&command{name: "json.merge", arity: 4, flags: writes, keys: oneKey, run: jsonMerge,
			syntax: "key path json", summary: "Applies a merge patch, as in RFC 7396."},
		&command{name: "json.numincrby", arity: 4, flags: writes, keys: oneKey, run: jsonNumIncrBy,
			syntax: "key path number", summary: "Adds to the numbers that a path names."},
		&command{name: "json.arrappend", arity: -4, flags: writes, keys: oneKey, run: jsonArrAppend,
			syntax: "key path json [json ...]", summary: "Appends to the Lists that a path names."},
		&command{name: "json.arrlen", arity: -2, flags: reads, keys: oneKey, run: jsonArrLen,
			syntax: "key [path]", summary: "Returns the lengths of the Lists that a path names."},
		&command{name: "json.objkeys", arity: -2, flags: reads, keys: oneKey, run: jsonObjKeys,
			syntax: "key [path]", summary: "Returns the field names of the Maps that a path names."},
	)
}

const errNoDocument = replyError("ERR could not perform this operation on a key that doesn't exist")

// legacyRoot is the path of a request that gives none.
var legacyRoot = []byte(".")

func errNoPath(path []byte) error { return errorf("Path %s does not exist", quote(path)) }

func errNotAt(path []byte, what string) error {
	return errorf("Path %s does not exist or is not %s", quote(path), what)
}

// pathWord returns the path of a command that takes it after the key.
func (c *call) pathWord() []byte {
	if c.count() > 2 {
		return c.word(2)
	}
	return legacyRoot
}

// documentPath parses pathWord.
func (c *call) documentPath() (codec.Path, error) {
	if c.command.arity == -2 && c.count() > 3 { // an optional path is the last word
		return codec.Path{}, errArity(c.command)
	}
	if err := c.affordRequest(); err != nil {
		return codec.Path{}, err
	}
	return codec.ParsePath(c.pathWord())
}

// firstMatch returns the first object that path names in doc, or nil.
func firstMatch(path *codec.Path, doc codec.Object) codec.Object {
	if doc != nil {
		for found := range path.Find(doc) {
			return found
		}
	}
	return nil
}

// replyEach replies with an array, for which each writes one entry a match.
func (c *call) replyEach(path *codec.Path, doc codec.Object, each func(*reply, codec.Object)) error {
	start, n := len(c.out), 0
	for found := range path.Find(doc) {
		if c.overflowed() {
			return errLongReply
		}
		each(&c.reply, found)
		n++
	}
	c.insertArray(start, n)
	return nil
}

// insertHeader makes a List or a Map of the n members in b[start:].
func insertHeader(b []byte, start int, kind codec.Kind, n int) []byte {
	var room [8]byte
	if kind == codec.Map {
		return slices.Insert(b, start, codec.AppendMap(room[:0], n)...)
	}
	return slices.Insert(b, start, codec.AppendList(room[:0], n)...)
}

var jsonTypeNames = [...]string{
	codec.Null: "null", codec.Bool: "boolean", codec.Int: "integer", codec.Float: "number", codec.Text: "string",
	codec.List: "array", codec.Map: "object", codec.Link: "link", codec.Bytes: "bytes",
}

func (r *reply) replyJSONType(o codec.Object) {
	if o == nil {
		r.replyNull()
	} else {
		r.replyString(jsonTypeNames[o.Kind()])
	}
}

func jsonType(c *call) error {
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	if c.protocol == RESP3 {
		c.replyArray(1)
	}
	doc := c.tx.Get(c.word(1))
	if doc == nil || path.Legacy() {
		c.replyJSONType(firstMatch(&path, doc))
		return nil
	}
	return c.replyEach(&path, doc, (*reply).replyJSONType)
}

func jsonArrLen(c *call) error {
	return c.describeContainers(codec.List, func(r *reply, list codec.Object) { r.replyInt(int64(list.Len())) })
}

func jsonObjKeys(c *call) error { return c.describeContainers(codec.Map, (*reply).replyNames) }

// describeContainers replies with a description of each match that is of this kind.
func (c *call) describeContainers(kind codec.Kind, describe func(*reply, codec.Object)) error {
	path, err := c.documentPath()
	if err != nil {
		return err
	}
	doc := c.tx.Get(c.word(1))
	switch {
	case !path.Legacy() && doc == nil:
		return errNoDocument
	case !path.Legacy():
		return c.replyEach(&path, doc, func(r *reply, found codec.Object) {
			if found.Kind() == kind {
				describe(r, found)
			} else {
				r.replyNull()
			}
		})
	}
	switch found := firstMatch(&path, doc); {
	case found.Kind() == kind:
		describe(&c.reply, found)
	case doc == nil, found == nil && kind == codec.Map: // RedisJSON forgives JSON.OBJKEYS a missing path
		c.replyNull()
	default:
		return errNotAt(c.pathWord(), "an "+jsonTypeNames[kind])
	}
	return nil
}
