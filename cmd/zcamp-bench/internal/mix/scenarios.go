package mix

import (
	"fmt"
	"math"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

const (
	mib    = 1 << 20
	second = time.Second
	// A round of pages is 1,000 misses, refilled 100 ms later.
	pagesPerSecond  = 8000
	roundsPerSecond = pagesPerSecond / 1000
)

func pages() Class { return cacheAside("page", 1000, pagesPerSecond, 100*time.Millisecond, counting()) }

func background(random *workload.Rand) Class {
	return cacheAside("item", 400, 8000, 0, zipf(random, 2_000_000))
}

// inTurn visits a third of n keys in each round of pages.
func inTurn(n int) func() int {
	next := counting()
	return func() int { return next() % n }
}

// Scenarios are uses that an eviction policy which weighs cost, size or frequency
// can get wrong, and LRU does not. The last class of each is the one at risk.
var Scenarios = []Scenario{
	{
		ID: "sessions", Name: "Sessions beside pages that are never read again", Memory: 16 * mib, Length: 8 * second,
		Classes: func(*workload.Rand) []Class {
			return []Class{pages(), sessions("session", 300, 4000/3*roundsPerSecond, inTurn(4000))}
		},
	},
	{
		ID: "tags", Name: "Five tag sets beside such pages", Memory: 16 * mib, Length: 8 * second,
		Classes: func(*workload.Rand) []Class {
			return []Class{pages(), tags("tag", 5, pagesPerSecond)}
		},
	},
	{
		ID: "queue", Name: "A busy list of 200 KB beside Zipf reads", Memory: 16 * mib, Length: 60 * second,
		Classes: func(random *workload.Rand) []Class {
			return []Class{background(random), queue("queue", 2000, 100)}
		},
	},
	{
		ID: "fresh", Name: "10 KB read a second later, beside Zipf reads", Memory: 16 * mib, Length: 60 * second,
		Classes: func(random *workload.Rand) []Class {
			return []Class{background(random), readOnce("upload", 10_000, 10, second)}
		},
	},
	{
		ID: "once", Name: "1 KB read once, 4,500 writes later", Memory: 16 * mib, Length: 30 * second,
		Classes: func(*workload.Rand) []Class {
			return []Class{readOnce("job", 1000, 3000, 1500*time.Millisecond)}
		},
	},
	{
		ID: "shift", Name: "From 250,000 small keys to 1,000 of 20 KB", Memory: 32 * mib, Warm: 25 * second, Length: 37 * second,
		Classes: func(random *workload.Rand) []Class {
			return []Class{
				during(0, 20*second, cacheAside("small", 100, 40_000, 0, uniform(random, 250_000))),
				during(20*second, 37*second, cacheAside("large", 20_000, 2000, 0, uniform(random, 1000))),
			}
		},
	},
	{
		ID: "ttl", Name: "volatile-ttl: ten days beside ten minutes", Memory: 16 * mib, ByExpiry: true, Length: 6 * second,
		Classes: func(*workload.Rand) []Class {
			return []Class{
				during(0, second, expiring("lasting", 1000, 1000, 240*time.Hour)),
				during(second, 5*second, expiring("brief", 1000, 10_000, 10*time.Minute)),
				during(5*second, 6*second, readBack("lasting", 1000)),
			}
		},
	},
}

// Random returns a scenario of a few classes with sizes, rates and shares that the seed picks.
func Random(seed uint64) Scenario {
	// All classes together write about a cacheful in each turnover.
	const memory, turnover = 16 * mib, 2 * second
	return Scenario{Name: fmt.Sprint("seed ", seed), Memory: memory, Warm: 4 * turnover, Length: 12 * turnover, Classes: func(random *workload.Rand) []Class {
		between := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float()) }
		classes := make([]Class, 2+random.Intn(4))
		for i := range classes {
			size := int(between(50, 30_000))
			keys := max(20, int(between(0.1, 1)*memory/float64(len(classes)))/(size+100)) // its share of memory
			rate, delay := float64(keys)/turnover.Seconds(), time.Duration(random.Intn(3))*5*Tick
			name := func(kind string) string { return fmt.Sprint(kind, "-", string(rune('a'+i))) }
			kind := random.Intn(7)
			if i == 0 {
				kind %= 2 // so that the cache turns over
			}
			switch kind {
			case 0:
				classes[i] = cacheAside(name("unread"), size, 2*rate, delay, counting())
			case 1, 2:
				classes[i] = cacheAside(name("zipf"), size, 5*rate, delay, zipf(random, int(between(10, 200))*keys))
			case 3:
				classes[i] = cacheAside(name("uniform"), size, between(1, 6)*rate, delay, uniform(random, int(between(0.5, 3)*float64(keys))))
			case 4:
				classes[i] = sessions(name("session"), size, between(1, 8)*rate, uniform(random, keys))
			case 5:
				classes[i] = readOnce(name("once"), size, rate, time.Duration(between(0.02, 1.5)*float64(turnover)))
			default:
				classes[i] = queue(name("queue"), int(between(100, 3000)), int(between(20, 300)))
			}
		}
		return classes
	}}
}
