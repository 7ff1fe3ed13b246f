"""Drives the server on the given port through Django's cache and sessions."""

import sys

import django
from django.conf import settings

settings.configure(
    SECRET_KEY="test",
    CACHES={"default": {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": f"redis://127.0.0.1:{sys.argv[1]}/1"}},
)
django.setup()

from django.contrib.sessions.backends.cache import SessionStore
from django.core.cache import cache

assert cache.set("user", {"name": "Zoë"}, timeout=3600)
assert cache.get("user") == {"name": "Zoë"}
assert not cache.add("user", "other")
assert 0 < cache.ttl("user") <= 3600
assert cache.persist("user") and cache.ttl("user") is None
assert cache.touch("user", 3600)
assert cache.get_or_set("computed", lambda: [1, 2]) == [1, 2]

cache.set("hits", 41)
assert cache.incr("hits") == 42 and cache.decr("hits", 2) == 40
try:
    cache.incr("absent")
    raise AssertionError("incremented a missing key")
except ValueError:
    pass

pages = {f"page:{i}": i for i in range(200)}
cache.set_many(pages)
assert cache.get_many(list(pages)) == pages
assert sorted(cache.iter_keys("page:*")) == sorted(pages)
assert cache.delete_pattern("page:*") == len(pages)

lock = cache.lock("job", timeout=3600)
assert lock.acquire(blocking=False)
assert not cache.lock("job").acquire(blocking=False)
assert lock.extend(3600) and cache.ttl("job") > 3600
assert lock.reacquire() and cache.ttl("job") <= 3600
lock.release()
with cache.lock("job"):
    assert cache.has_key("job")
assert not cache.has_key("job")

session = SessionStore()
session["cart"] = [7]
session.save()
assert SessionStore(session.session_key)["cart"] == [7]

cache.clear()
assert cache.get("user") is None
print("ok")
