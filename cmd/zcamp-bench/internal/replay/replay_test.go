package replay

import (
	"slices"
	"testing"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/evict"
)

func TestItemLevelLRUMissesAsAPlainListDoes(t *testing.T) {
	const room = 50
	w := &workload.Workload{Trace: workload.ZipfTrace(500, 5000, 1), Values: workload.Random(10), Costs: workload.CAMP}
	result, err := Run(NewItems(w, int64(room*(w.Size(0)+4)), 4, evict.NewLRU), w.Trace, nil)
	if err != nil {
		t.Fatal(err)
	}
	var recent []uint32
	for i, key := range w.Requests {
		if slices.Contains(recent, key) == result.Missed.Has(i) {
			t.Fatalf("request %d: missed is %t", i, result.Missed.Has(i))
		}
		recent = append(slices.DeleteFunc(recent, func(k uint32) bool { return k == key }), key)
		recent = recent[max(0, len(recent)-room):]
	}
}

func TestPoolsDoNotShareMemory(t *testing.T) {
	w := &workload.Workload{Trace: workload.Sequence(0, 3000), Values: workload.Random(84), Costs: workload.CAMP}
	for pooling, want := range map[Pooling][3]int{Evenly: {100, 100, 100}, ByCost: {0, 3, 297}} {
		items := NewPooledLRU(w, 300*100, 0, pooling)
		if _, err := Run(items, w.Trace, nil); err != nil {
			t.Fatal(err)
		}
		var held [3]int
		for key := range uint32(w.Keys) {
			if items.Holds(key) {
				held[poolFor(w.Cost(key))]++
			}
		}
		for pool := range held {
			if held[pool] > want[pool] || held[pool] < want[pool]-1 {
				t.Errorf("pooling %d: the pools hold %v, want %v", pooling, held, want)
			}
		}
	}
}

func TestEngineReplayRepeatsExactly(t *testing.T) {
	w := &workload.Workload{Trace: workload.UniformTrace(20_000, 60_000, 1), Values: workload.Random(1000), Costs: workload.GDWheel}
	var scores [2]workload.Score
	for i := range scores {
		result, err := RunEngine(engine.DefaultConfig(8<<20), w, func(float64) {})
		if err != nil {
			t.Fatal(err)
		}
		scores[i] = result.Score
	}
	if scores[0] != scores[1] || scores[0].Missed == 0 {
		t.Errorf("two runs scored %+v", scores)
	}
}

func TestEngineReplayReportsAWrongValue(t *testing.T) {
	w := &workload.Workload{Trace: workload.Sequence(0, 1), Values: workload.Random(10), Costs: workload.Flat}
	e, err := NewEngine(engine.DefaultConfig(8<<20), w)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	if err := e.Set(0); err != nil {
		t.Fatal(err)
	}
	w.Values = workload.Constant(10)
	if _, err := e.Get(0); err == nil {
		t.Error("another value passed the check")
	}
}
