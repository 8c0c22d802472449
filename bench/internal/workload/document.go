package workload

import "crabdb/codec"

// The encoded sizes of a customer without orders and of one order.
const (
	customerSize = 178
	orderSize    = 146
)

// builder writes documents into its buffer. The first field of each is Text that
// opens with the stamp.
type builder struct {
	data *Dataset
	buf  []byte
	text []byte
}

// build returns one version of one key, with links resolved to depth. It is valid
// until the next call.
func (b *builder) build(key, version uint32, depth int) codec.Object {
	b.buf = b.buf[:0]
	if b.data.spec.Shape == Links {
		b.node(key, depth)
	} else {
		b.customer(key, version)
	}
	return b.buf
}

// customer writes a record five levels deep, with as many orders as fit its size.
func (b *builder) customer(key, version uint32) {
	size, r := b.data.contents(key, version)
	b.text = b.data.appendStamp(b.text[:0], key, version)
	b.object(5)
	b.field("stamp").string(b.text)
	b.field("id").int(int(key))
	b.field("active").bool(r.below(2) == 0)
	b.field("profile").object(2)
	b.field("name").noise(&r, 16)
	b.field("address").object(2)
	b.field("street").noise(&r, 24)
	b.field("position").list(2).float(&r).float(&r)

	orders := max(size-customerSize+orderSize/2, 0) / orderSize
	b.field("orders").list(orders)
	for range orders {
		b.object(3)
		b.field("total").float(&r)
		b.field("note").noise(&r, 32)
		b.field("lines").list(2)
		for range 2 {
			b.object(2)
			b.field("sku").noise(&r, 8)
			b.field("quantity").int(1 + r.below(9))
		}
	}
}

// node writes a document that links to Fanout random keys of the next level. Each
// level has Keys keys of its own, so there are no cycles and every reply is full.
func (b *builder) node(key uint32, depth int) {
	spec := &b.data.spec
	level, links := int(key)/spec.Keys, spec.Fanout
	if level == spec.Depth {
		links = 0
	}
	b.text = b.data.appendText(b.text[:0], key, 0)
	b.object(2)
	b.field("value").string(b.text)
	b.field("links").list(links)
	r := streamOf(^spec.Seed, uint64(key), 0)
	for range links {
		target := uint32((level+1)*spec.Keys + r.below(spec.Keys))
		if depth > 0 {
			b.node(target, depth-1)
		} else {
			b.text = b.data.appendKey(b.text[:0], target)
			b.must(codec.AppendLink(b.buf, b.text))
		}
	}
}

func (b *builder) object(fields int)  { b.buf = codec.AppendMap(b.buf, fields) }
func (b *builder) string(text []byte) { b.buf = codec.AppendString(b.buf, text) }
func (b *builder) int(n int)          { b.buf = codec.AppendInt(b.buf, int64(n)) }
func (b *builder) bool(v bool)        { b.buf = codec.AppendBool(b.buf, v) }

func (b *builder) field(name string) *builder { return b.must(codec.AppendName(b.buf, name)) }

func (b *builder) list(items int) *builder {
	b.buf = codec.AppendList(b.buf, items)
	return b
}

func (b *builder) noise(r *random, n int) {
	b.text = r.appendNoise(b.text[:0], n)
	b.string(b.text)
}

// float writes a number that is never whole and that every JSON library prints exactly.
func (b *builder) float(r *random) *builder {
	return b.must(codec.AppendFloat(b.buf, float64(r.below(720))/4+0.125))
}

func (b *builder) must(buf []byte, err error) *builder {
	if err != nil {
		panic(err) // names and keys here are short, and numbers finite
	}
	b.buf = buf
	return b
}
