package mix

import (
	"fmt"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

func key(class string, i int) string { return fmt.Sprintf("%s:%08d", class, i) }

// due is how many of a tick's requests make rate a second, and how many came before.
func due(tick int, rate float64) (first, end int) {
	perTick := rate * Tick.Seconds()
	return int(float64(tick) * perTick), int(float64(tick+1) * perTick)
}

// cacheAside reads the keys that draw picks, and refills them after a delay.
func cacheAside(name string, size int, rate float64, delay time.Duration, draw func() int) Class {
	seen := map[int]bool{}
	return Class{name, func(tick int, add func(Request)) {
		for i, end := due(tick, rate); i < end; i++ {
			k := draw()
			add(Request{Key: key(name, k), Size: size, Refill: true, RefillAfter: delay, Expected: !seen[k]})
			seen[k] = true
		}
	}}
}

func zipf(random *workload.Rand, keys int) func() int {
	distribution := workload.NewZipf(keys, workload.Skew)
	return func() int { return int(distribution.Draw(random)) }
}

func uniform(random *workload.Rand, keys int) func() int {
	return func() int { return random.Intn(keys) }
}

func counting() func() int {
	next := -1
	return func() int {
		next++
		return next
	}
}

// sessions are made after a miss, at once, and saved after every visit.
func sessions(name string, size int, rate float64, draw func() int) Class {
	visits := cacheAside(name, size, rate, 0, draw)
	return Class{name, func(tick int, add func(Request)) {
		visits.Requests(tick, func(r Request) {
			r.Save = true
			add(r)
		})
	}}
}

// readOnce writes new keys, and reads each a while later.
func readOnce(name string, size int, rate float64, after time.Duration) Class {
	return Class{name, func(tick int, add func(Request)) {
		for i, end := due(tick, rate); i < end; i++ {
			add(Request{Op: Write, Key: key(name, i), Size: size})
		}
		for i, end := due(tick-int(after/Tick), rate); i < end && i >= 0; i++ {
			add(Request{Key: key(name, i)})
		}
	}}
}

// queue is one list that is pushed to and popped in every tick, and built again if it is lost.
func queue(name string, elements, size int) Class {
	return Class{name, func(tick int, add func(Request)) {
		add(Request{Op: Rotate, Key: name, Size: size, Elements: elements, Refill: true, Expected: tick == 0})
	}}
}

// tags are sorted sets that only grow.
func tags(name string, sets int, rate float64) Class {
	return Class{name, func(tick int, add func(Request)) {
		for i, end := due(tick, rate); i < end; i++ {
			add(Request{Op: Tag, Key: key(name, i%sets), Size: 14, Expected: i < sets})
		}
	}}
}

// during runs a class from one time until another, as though it started at the first.
func during(from, until time.Duration, class Class) Class {
	return Class{class.Name, func(tick int, add func(Request)) {
		if now := time.Duration(tick) * Tick; from <= now && now < until {
			class.Requests(tick-int(from/Tick), add)
		}
	}}
}

// expiring writes keys with a time to live.
func expiring(name string, size int, rate float64, ttl time.Duration) Class {
	return Class{name, func(tick int, add func(Request)) {
		for i, end := due(tick, rate); i < end; i++ {
			add(Request{Op: Write, Key: key(name, i), Size: size, TTL: ttl})
		}
	}}
}

// readBack reads the keys that another class of its name has written.
func readBack(name string, rate float64) Class {
	return Class{name, func(tick int, add func(Request)) {
		for i, end := due(tick, rate); i < end; i++ {
			add(Request{Key: key(name, i)})
		}
	}}
}
