// Drives the server on the given port with ioredis's default options.
import assert from "node:assert/strict";
import Redis from "ioredis";

const redis = new Redis(Number(process.argv[2]), "127.0.0.1");
redis.on("error", assert.ifError);

assert.equal(await redis.set("greeting", "héllo", "EX", 3600), "OK");
assert.deepEqual(await redis.mget("greeting", "absent"), ["héllo", null]);
assert.ok((await redis.ttl("greeting")) > 0);
await assert.rejects(redis.incr("greeting"), /not an integer/);

const pipeline = redis.pipeline();
for (let i = 0; i < 500; i++) pipeline.set(`user:${i}`, i);
await pipeline.exec();
assert.equal((await redis.scanStream({ match: "user:*" }).toArray()).flat().length, 500);

assert.deepEqual(await redis.multi().incr("n").incr("n").exec(), [[null, 1], [null, 2]]);
await redis.watch("n");
await redis.incr("n");
assert.equal(await redis.multi().set("n", 0).exec(), null);

await redis.set("report", "text", "EX", 60, "COST", 250000);
await redis.quit();
