package main

import "testing"

func TestProcessorsFollowCoresUntilMemoryRunsShort(t *testing.T) {
	for _, c := range []struct {
		cores     int
		maxMemory int64
		want      int
	}{
		{1, 8 << 20, 2},
		{4, 8 << 20, 5},
		{64, 64 << 20, 7},
		{64, 2 << 30, 65},
	} {
		if got := processorsFor(c.cores, c.maxMemory); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
