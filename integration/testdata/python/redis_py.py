"""Drives the server on the given port with redis-py's default options."""

import sys

import redis

port = int(sys.argv[1])
r = redis.Redis(host="127.0.0.1", port=port)

assert r.ping()
assert r.set("greeting", b"\x00\xff", ex=3600)
assert r.get("greeting") == b"\x00\xff"
assert r.set("greeting", "other", nx=True) is None
assert 0 < r.ttl("greeting") <= 3600
assert r.mget("greeting", "absent") == [b"\x00\xff", None]
assert r.incrbyfloat("float", 1.5) == 1.5
assert redis.Redis(host="127.0.0.1", port=port, db=3).get("greeting") is None

assert r.mset({f"user:{i}": i for i in range(500)})
assert sorted(r.scan_iter("user:*")) == sorted(b"user:%d" % i for i in range(500))

assert r.pipeline().incr("n").incr("n").execute() == [1, 2]
with r.pipeline() as pipe:
    pipe.watch("n")
    r.incr("n")
    pipe.multi()
    pipe.set("n", 0)
    try:
        pipe.execute()
        raise AssertionError("the watched key changed, yet EXEC ran")
    except redis.WatchError:
        assert r.get("n") == b"3"

assert r.info()["db0"]["keys"] == r.dbsize() == 503
assert "maxmemory" in r.config_get("maxmemory")
assert r.client_list()

r.execute_command("SET", "report", "text", "EX", 60, "COST", 250000)
