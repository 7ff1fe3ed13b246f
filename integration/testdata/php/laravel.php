<?php
// Drives the server on the given port through Laravel's cache.

require __DIR__ . '/check.php';
require 'Illuminate/autoload.php';

use Illuminate\Cache\RateLimiter;
use Illuminate\Cache\RedisStore;
use Illuminate\Cache\Repository;
use Illuminate\Container\Container;
use Illuminate\Redis\RedisManager;

error_reporting(E_ALL & ~E_DEPRECATED);

$redis = new RedisManager(new Container(), 'phpredis', [
    'default' => ['host' => '127.0.0.1', 'port' => (int) $argv[1], 'database' => 1],
]);
$cache = new Repository(new RedisStore($redis, 'app'));

same(true, $cache->add('user', ['name' => 'Zoë'], 3600));
same(false, $cache->add('user', 'other', 3600));
same(['name' => 'Zoë'], $cache->get('user'));
same(true, $cache->putMany(['a' => 'x', 'b' => 'y'], 3600));
same(['a' => 'x', 'b' => 'y', 'c' => null], $cache->many(['a', 'b', 'c']));
same('made', $cache->remember('page', 3600, fn () => 'made'));
same('made', $cache->pull('page'));
same(5, $cache->increment('hits', 5));

$lock = $cache->lock('job', 3600);
same(true, $lock->get());
same(false, $cache->lock('job', 3600)->get());
same(false, $cache->lock('job', 3600)->release());
same(true, $cache->restoreLock('job', $lock->owner())->release());
same('ran', $cache->lock('job', 3600)->block(1, fn () => 'ran'));

$cache->tags(['people', 'artists'])->put('one', 'painter', 3600);
$cache->tags(['people', 'authors'])->forever('two', 'poet');
$cache->tags('authors')->flush();
same('painter', $cache->tags(['people', 'artists'])->get('one'));
same(null, $cache->tags(['people', 'authors'])->get('two'));

$limiter = new RateLimiter($cache);
same([1, 2], [$limiter->hit('login', 3600), $limiter->hit('login', 3600)]);
same(true, $limiter->tooManyAttempts('login', 2));

$throttled = fn () => $redis->throttle('api')->allow(2)->every(3600)->block(0)->then(fn () => 'ran', fn () => 'refused');
same(['ran', 'ran', 'refused'], [$throttled(), $throttled(), $throttled()]);
$funnel = fn ($job) => $redis->funnel('export')->limit(1)->block(0)->then($job, fn () => 'refused');
same('refused', $funnel(fn () => $funnel(fn () => 'ran')));
same('ran', $funnel(fn () => 'ran'));

same(true, $cache->flush());
same(null, $cache->get('user'));
echo "ok\n";
