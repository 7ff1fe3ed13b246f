package tenancy

import (
	"strconv"
	"time"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/replay"
	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
	"github.com/zcamp/zcamp/engine"
)

// Holding is what one tenant or size class holds at some time.
type Holding struct {
	Bytes, Keys int64
	CliffShare  float64 // of its keys, in the short-lived partition
}

// Run is the outcome of a Mix.
type Run struct {
	Mix
	Missed workload.Bits
	CPU    time.Duration // for each request after the warm-up
	// Timeline holds each queue's state after each of replay.Checkpoints equal parts.
	Timeline [][]Holding
}

// Counted scores the second half of one of several equal phases, as Scores does.
func (r Run) Counted(phase, phases int) []workload.Score {
	length := len(r.Requests) / phases
	return r.Scores(r.Missed, phase*length+length/2, (phase+1)*length)
}

// Total scores all applications together over the second half.
func (r Run) Total() workload.Score { return r.Counted(0, 1)[len(r.Apps)] }

// Final is what each queue held at the end.
func (r Run) Final() []Holding { return r.Timeline[len(r.Timeline)-1] }

func (m Mix) run(cache replay.Cache, holdings func() []Holding, progress func(float64)) (Run, error) {
	var timeline [][]Holding
	result, err := replay.Run(cache, m.Trace, func(done float64) {
		timeline = append(timeline, holdings())
		progress(done)
	})
	return Run{m, result.Missed, result.CPU, timeline}, err
}

// Tenants gives each of n applications a tenant with no bounds.
func Tenants(n int) []engine.Tenant {
	tenants := make([]engine.Tenant, n)
	for i := range tenants {
		tenants[i] = engine.Tenant{Name: "app" + strconv.Itoa(i), Prefix: strconv.Itoa(i) + ":"}
	}
	return tenants
}

// FixedTenants holds each application to a percentage of memory.
func FixedTenants(memory int64, percentages []int) []engine.Tenant {
	tenants := Tenants(len(percentages))
	for i, percentage := range percentages {
		bytes := memory * int64(percentage) / 100
		tenants[i].Min, tenants[i].Max = bytes, bytes
	}
	return tenants
}

// prefixed starts each key with the prefix of its application's tenant.
type prefixed struct {
	*replay.Engine
	tenants []engine.Tenant
}

func (p prefixed) address(key uint32) uint32 {
	p.Prefix = p.tenants[int(key)%len(p.tenants)].Prefix
	return key
}

func (p prefixed) Get(key uint32) (bool, error) { return p.Engine.Get(p.address(key)) }
func (p prefixed) Set(key uint32) error         { return p.Engine.Set(p.address(key)) }
func (p prefixed) Delete(key uint32)            { p.Engine.Delete(p.address(key)) }

// OnEngine replays m through the real store. config has a tenant for each
// application, or none: the timeline then has one entry, for the whole cache.
func (m Mix) OnEngine(config engine.Config, progress func(float64)) (Run, error) {
	e, err := replay.NewEngine(config, m.Workload)
	if err != nil {
		return Run{}, err
	}
	defer e.Close()
	return m.run(prefixed{e, Tenants(len(m.Apps))}, func() (holdings []Holding) {
		tenants := e.Stats().Tenants
		for _, t := range tenants[min(1, len(config.Tenants)):] {
			holdings = append(holdings, Holding{t.NBytes + t.ZBytes, t.NKeys + t.ZKeys, t.CliffShare})
		}
		return holdings
	}, progress)
}

// KeysThatFit writes new keys with values of a size (0: their own) until the
// cache has turned over twice, and counts those it then holds.
func KeysThatFit(config engine.Config, values *workload.Values, size int, seed uint64) (int, error) {
	const batch = 4096
	w := &workload.Workload{Trace: &workload.Trace{}, Values: values, Costs: workload.Flat, Seed: seed}
	e, err := replay.NewEngine(config, w)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	cache := prefixed{e, Tenants(1)}
	for written := 0; ; {
		for range batch {
			if size > 0 {
				w.Sizes = append(w.Sizes, int32(size))
			}
			if err := cache.Set(uint32(written)); err != nil {
				return 0, err
			}
			written++
		}
		stats := e.Stats()
		if held := int(stats.NKeys + stats.ZKeys); written >= 3*held {
			return held, nil
		}
	}
}
