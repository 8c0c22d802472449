// Uses the server on the given loopback port through npm's redis.
import { deepEqual as same, ok, rejects } from "node:assert/strict";
import { createClient, WatchError } from "redis";

const r = await createClient({ url: `redis://127.0.0.1:${process.argv[2]}` }).connect();

same(await r.ping(), "PONG");
same(await r.set("s", "héllo", { expiration: { type: "EX", value: 1000 } }), "OK");
same(await r.mGet(["s", "absent"]), ["héllo", null]);
ok((await r.ttl("s")) > 0);
same(await Promise.all([r.incr("n"), r.incr("n"), r.incr("n")]), [1, 2, 3]);
same(await r.hSet("h", { a: 1, b: "two" }), 2);
same({ ...(await r.hGetAll("h")) }, { a: "1", b: "two" });
same((await r.hScan("h", "0", { MATCH: "b*" })).entries, [{ field: "b", value: "two" }]);
await rejects(r.get("h"), /WRONGTYPE/);

const keys = [];
for await (const page of r.scanIterator()) keys.push(...page);
same(keys.sort(), ["h", "n", "s"]);

same(await r.multi().incr("n").get("n").exec(), [4, "4"]);
const other = await r.duplicate().connect();
await r.watch("n");
await other.incr("n");
await rejects(r.multi().incr("n").exec(), WatchError);
await other.close();

const doc = { name: "Zoë", age: 36, tags: ["a"], address: { city: "Oslo" } };
same(await r.json.set("doc", "$", doc), "OK");
same(await r.json.get("doc"), doc);
same(await r.json.get("doc", { path: "$.address.city" }), ["Oslo"]);
same(await r.json.mGet(["doc", "absent"], "$.age"), [[36], null]);
same(await r.json.numIncrBy("doc", "$.age", 0.5), [36.5]);
same(await r.json.arrAppend("doc", "$.tags", "b", { c: 1 }), [3]);
same(await r.json.arrLen("doc", { path: ".tags" }), 3);
same(await r.json.merge("doc", "$", { name: null, address: { zip: "0150" } }), "OK");
same(await r.json.objKeys("doc", { path: "$.address" }), [["city", "zip"]]);
same(await r.json.type("doc"), "object");
same(await r.json.type("doc", { path: "$.*" }), ["number", "array", "object"]);
same(await r.json.del("doc", { path: "$.tags" }), 1);

same(await r.sendCommand(["LINK", "me", "doc"]), "OK");
same(await r.sendCommand(["RESOLVE", "me", "PATH", "$.address.zip"]), '"0150"');

await r.close();
console.log("done");
