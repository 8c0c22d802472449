"""Uses the server on the given loopback port through Debian's python3-redis."""

import sys

import redis


def same(got, want):
    if got != want:
        raise AssertionError(f"got {got!r}; want {want!r}")


def fails(error, call):
    try:
        got = call()
    except error:
        return
    raise AssertionError(f"got {got!r}; want {error.__name__}")


r = redis.Redis("127.0.0.1", int(sys.argv[1]))

same(r.ping(), True)
same(r.set("bytes", b"\x00\xff\r\n", ex=1000), True)
same(r.mget("bytes", "absent"), [b"\x00\xff\r\n", None])
same(0 < r.ttl("bytes") <= 1000, True)
same(r.incrby("n", 5), 5)
same(r.hset("h", mapping={"a": 1, "b": "two"}), 2)
same(r.hincrby("h", "a", 2), 3)
same(r.hgetall("h"), {b"a": b"3", b"b": b"two"})
same(dict(r.hscan_iter("h", match="b*")), {b"b": b"two"})
same(sorted(r.scan_iter()), [b"bytes", b"h", b"n"])
same(r.info()["db0"]["keys"], 3)
fails(redis.ResponseError, lambda: r.get("h"))

same(r.pipeline().incr("n").get("n").execute(), [6, b"6"])
with r.pipeline() as watching:
    watching.watch("n")
    r.incr("n")
    watching.multi()
    fails(redis.WatchError, watching.incr("n").execute)

j = r.json()
doc = {"name": "Zoë", "age": 36, "tags": ["a"], "address": {"city": "Oslo"}, "boss": None}
same(j.set("doc", "$", doc), True)
same(j.set("doc", ".", {}, nx=True), None)
same(j.get("doc"), doc)
same(j.get("absent"), None)
same(j.get("doc", "$.address.city"), ["Oslo"])
same(j.get("doc", "name", no_escape=True), "Zoë")
same(j.get("doc", ".name", ".age"), {".name": "Zoë", ".age": 36})
same(j.mget(["doc", "absent"], "$.age"), [[36], None])
same(j.numincrby("doc", "$.age", 1), [37])
same(j.numincrby("doc", ".age", 0.5), 37.5)
same(j.arrappend("doc", "$.tags", "b", {"c": 1}), [3])
same(j.arrlen("doc", ".tags"), 3)
same(j.objkeys("doc"), list(doc))
same(j.type("doc"), b"object")
same(j.type("doc", "$.tags[*]"), [b"string", b"string", b"object"])
same(j.delete("doc", "$.tags[*]"), 3)
fails(redis.ResponseError, lambda: j.get("doc", "$..city"))

same(j.pipeline().set("post", "$", {"by": {"_link": "doc"}}).get("post", "by").execute(), [True, {"_link": "doc"}])
same(r.execute_command("RESOLVE", "post", "PATH", "$.by.address.city"), b'"Oslo"')

print("done")
