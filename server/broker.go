package server

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tidwall/redcon"

	"github.com/zcamp/zcamp/server/internal/glob"
)

// topicKind tells apart the three name spaces that a client can subscribe in.
type topicKind uint8

const (
	channelTopic topicKind = iota
	patternTopic
	shardTopic
	topicKinds
)

// subscriptionOverhead is about what the maps spend on one subscription.
const subscriptionOverhead = 400

// broker routes published messages. Publishing holds mu throughout,
// so all subscribers see messages in the same order. It only queues them: a
// subscriber that falls behind is closed by the bound on client memory.
type broker struct {
	// commands is held for the length of a command, transaction or script that may use
	// channels, which makes it atomic among those. It is taken before any shard, so it
	// does not matter which shards they lock. A client that leaves needs only mu.
	commands sync.Mutex

	mu     sync.Mutex
	topics [topicKinds]map[string]*topic
	frame  []byte
}

type topic struct {
	name        []byte
	subscribers map[*client]struct{}
}

// subscriptions is a client's own record of its topics.
type subscriptions struct {
	topics [topicKinds]map[string]struct{}
	count  atomic.Int64 // of all kinds, for other goroutines
}

// reported is the count in a confirmation, for which shard channels stand apart.
func (s *subscriptions) reported(kind topicKind) int64 {
	shards := int64(len(s.topics[shardTopic]))
	if kind == shardTopic {
		return shards
	}
	return s.count.Load() - shards
}

func (s *subscriptions) counts() (byKind [topicKinds]int) {
	for kind, joined := range s.topics {
		byKind[kind] = len(joined)
	}
	return byKind
}

func subscriptionSize(name string) int { return subscriptionOverhead + 2*len(name) }

// lockChannels takes the broker's commands.
func (c *client) lockChannels() {
	if lock := &c.server.broker.commands; !lock.TryLock() {
		lock.Lock()
		c.session.Tick() // the wait may have been longer than a key has to live
	}
}

func (c *client) unlockChannels() { c.server.broker.commands.Unlock() }

func (c *client) subscribe(kind topicKind, name string) {
	joined := &c.subscriptions.topics[kind]
	if _, already := (*joined)[name]; already || !c.charge(subscriptionSize(name)) {
		return
	}
	if *joined == nil {
		*joined = make(map[string]struct{})
	}
	(*joined)[name] = struct{}{}
	c.subscriptions.count.Add(1)
	c.server.broker.add(kind, name, c)
}

func (c *client) unsubscribe(kind topicKind, name string) {
	joined := &c.subscriptions.topics[kind]
	if _, ok := (*joined)[name]; !ok {
		return
	}
	c.server.broker.remove(kind, name, c)
	c.subscriptions.count.Add(-1)
	c.charge(-subscriptionSize(name))
	if delete(*joined, name); len(*joined) == 0 {
		*joined = nil // a map never shrinks
	}
}

func (c *client) leavePubSub() {
	for kind := range topicKinds {
		for name := range c.subscriptions.topics[kind] {
			c.unsubscribe(kind, name)
		}
	}
}

func (b *broker) add(kind topicKind, name string, c *client) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.topics[kind] == nil {
		b.topics[kind] = make(map[string]*topic)
	}
	t := b.topics[kind][name]
	if t == nil {
		t = &topic{name: []byte(name), subscribers: make(map[*client]struct{})}
		b.topics[kind][name] = t
	}
	t.subscribers[c] = struct{}{}
}

func (b *broker) remove(kind topicKind, name string, c *client) {
	b.mu.Lock()
	defer b.mu.Unlock()
	t := b.topics[kind][name]
	if delete(t.subscribers, c); len(t.subscribers) == 0 {
		delete(b.topics[kind], name)
	}
	if len(b.topics[kind]) == 0 {
		b.topics[kind] = nil
	}
}

// publish returns the number of deliveries.
func (b *broker) publish(kind topicKind, channel, message []byte) (deliveries int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	exact := b.topics[kind][string(channel)]
	if kind == shardTopic {
		return b.deliver(exact, "smessage", channel, message)
	}
	deliveries = b.deliver(exact, "message", channel, message)
	for _, pattern := range b.topics[patternTopic] {
		if glob.Match(pattern.name, channel) {
			deliveries += b.deliver(pattern, "pmessage", pattern.name, channel, message)
		}
	}
	return deliveries
}

func (b *broker) deliver(t *topic, label string, fields ...[]byte) int {
	if t == nil {
		return 0
	}
	frame := redcon.AppendBulkString(redcon.AppendArray(b.frame[:0], 1+len(fields)), label)
	for _, field := range fields {
		frame = redcon.AppendBulk(frame, field)
	}
	for c := range t.subscribers {
		if frame[0] = '*'; c.resp3() {
			frame[0] = '>'
		}
		c.push(frame)
	}
	b.frame = keepIfSmall(frame)
	return len(t.subscribers)
}

// keepIfSmall returns a scratch buffer for reuse, unless it has grown large.
func keepIfSmall(buffer []byte) []byte {
	if cap(buffer) > 16<<10 {
		return nil
	}
	return buffer
}

func (b *broker) names(kind topicKind) []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Collect(maps.Keys(b.topics[kind]))
}

func (b *broker) subscribers(kind topicKind, name []byte) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if t := b.topics[kind][string(name)]; t != nil {
		return len(t.subscribers)
	}
	return 0
}

func (b *broker) count(kind topicKind) int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return int64(len(b.topics[kind]))
}
