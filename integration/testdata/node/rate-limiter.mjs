// Drives the server on the given port with rate-limiter-flexible, over both clients.
import assert from "node:assert/strict";
import Redis from "ioredis";
import limiters from "rate-limiter-flexible";
import { createClient } from "redis";

const port = Number(process.argv[2]);
const ioredis = new Redis(port, "127.0.0.1");
const nodeRedis = await createClient({ url: `redis://127.0.0.1:${port}` }).connect();

for (const store of [
  { storeClient: ioredis, keyPrefix: "ioredis" },
  { storeClient: nodeRedis, keyPrefix: "node-redis", useRedisPackage: true },
]) {
  const limiter = new limiters.RateLimiterRedis({ ...store, points: 10, duration: 3600 });
  const attempts = await Promise.allSettled(Array.from({ length: 50 }, () => limiter.consume("user")));
  assert.equal(attempts.filter((attempt) => attempt.status === "fulfilled").length, 10);
  assert.ok(attempts.every((attempt) => (attempt.value ?? attempt.reason).msBeforeNext > 0));

  assert.equal((await limiter.reward("user", 45)).remainingPoints, 5);
  assert.equal((await limiter.get("user")).consumedPoints, 5);
  await limiter.block("user", 3600);
  await assert.rejects(limiter.consume("user"), limiters.RateLimiterRes);
  assert.equal(await limiter.delete("user"), true);
  assert.equal(await limiter.get("user"), null);
}

await ioredis.quit();
await nodeRedis.quit();
console.log("ok");
