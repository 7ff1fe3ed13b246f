<?php
// Drives the server on the given port through Symfony's Redis cache adapters.

require __DIR__ . '/check.php';
require 'Symfony/Component/Cache/autoload.php';

use Symfony\Component\Cache\Adapter\RedisAdapter;
use Symfony\Component\Cache\Adapter\RedisTagAwareAdapter;
use Symfony\Component\Cache\Adapter\TagAwareAdapter;

// The adapters log a failed command instead of throwing.
final class StrictLogger extends Psr\Log\AbstractLogger
{
    public function log($level, $message, array $context = []): void
    {
        if ($level !== 'info') {
            throw new RuntimeException($message, 0, $context['exception'] ?? null);
        }
    }
}

function strict($pool)
{
    $pool->setLogger(new StrictLogger());
    return $pool;
}

$redis = RedisAdapter::createConnection("redis://127.0.0.1:$argv[1]/2");

$plain = strict(new RedisAdapter($redis, 'plain', 3600));
same([1, 'é'], $plain->get('list', fn () => [1, 'é']));
same([1, 'é'], $plain->get('list', fn () => 'computed again'));
foreach (range(1, 200) as $i) {
    $plain->saveDeferred($plain->getItem("page$i")->set($i));
}
same(true, $plain->commit());
same(200, $plain->getItem('page200')->get());
same(true, $plain->clear('page'));
same([false, true], [$plain->hasItem('page200'), $plain->hasItem('list')]);

$pools = [strict(new RedisTagAwareAdapter($redis, 'tagged')), new TagAwareAdapter(strict(new RedisAdapter($redis, 'wrapped')))];
foreach ($pools as $pool) {
    foreach (['one' => ['red'], 'two' => ['red', 'blue'], 'three' => ['blue'], 'four' => ['blue']] as $key => $tags) {
        same(true, $pool->save($pool->getItem($key)->set($key)->tag($tags)));
    }
    same(true, $pool->invalidateTags(['red']));
    same(true, $pool->deleteItem('four'));
    same([null, null, 'three', null], array_map(fn ($key) => $pool->getItem($key)->get(), ['one', 'two', 'three', 'four']));
    same(true, $pool->clear());
    same(false, $pool->hasItem('three'));
}
echo "ok\n";
