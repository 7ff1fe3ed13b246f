// Drives the server on the given port with node-redis's default options.
import assert from "node:assert/strict";
import { createClient, WatchError } from "redis";

const client = createClient({ url: `redis://127.0.0.1:${process.argv[2]}` });
await client.on("error", assert.ifError).connect();

assert.equal(await client.set("greeting", "héllo", { expiration: { type: "EX", value: 3600 } }), "OK");
assert.deepEqual(await client.mGet(["greeting", "absent"]), ["héllo", null]);
assert.ok((await client.ttl("greeting")) > 0);
await assert.rejects(client.incr("greeting"), /not an integer/);

await Promise.all(Array.from({ length: 500 }, (_, i) => client.set(`user:${i}`, i)));
const keys = [];
for await (const page of client.scanIterator({ MATCH: "user:*" })) keys.push(...page);
assert.equal(keys.length, 500);

assert.deepEqual(await client.multi().incr("n").incr("n").exec(), [1, 2]);
await client.watch("n");
await client.incr("n");
await assert.rejects(client.multi().set("n", 0).exec(), WatchError);

await client.sendCommand(["SET", "report", "text", "EX", "60", "COST", "250000"]);
await client.close();
