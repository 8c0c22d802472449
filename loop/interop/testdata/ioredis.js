// Uses the server on the given loopback port through npm's ioredis.
import { deepEqual as same, ok, rejects } from "node:assert/strict";
import Redis from "ioredis";

const r = new Redis(Number(process.argv[2]), "127.0.0.1");

const binary = Buffer.from([0, 255, 13, 10]);
same(await r.set("bytes", binary, "PX", 1e6), "OK");
same(await r.getBuffer("bytes"), binary);
ok((await r.pttl("bytes")) > 0);
same(await r.hset("h", { a: 1, b: "two" }), 2);
same(await r.hgetall("h"), { a: "1", b: "two" });
same(await r.hmget("h", "b", "absent"), ["two", null]);
await rejects(r.incr("h"), /WRONGTYPE/);

same(await r.pipeline().incr("n").get("absent").exec(), [[null, 1], [null, null]]);
same(await r.multi().incr("n").get("n").exec(), [[null, 2], [null, "2"]]);
same((await r.scanStream().toArray()).flat().sort(), ["bytes", "h", "n"]);

same(await r.call("JSON.SET", "doc", "$", JSON.stringify({ fields: { _link: "h" } })), "OK");
same(JSON.parse(await r.call("RESOLVE", "doc")), { fields: { a: "1", b: "two" } });

same(await r.quit(), "OK");
console.log("done");
