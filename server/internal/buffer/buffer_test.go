package buffer

import "testing"

func TestBuffersFitAndWasteAtMostAQuarter(t *testing.T) {
	for n := 1; n < 2*maxPooled; n += 1 + n/50 {
		buf := Get(n)
		if len(buf) != 0 || cap(buf) != Size(n) || cap(buf) < n || cap(buf) > max(512, n+n/4) {
			t.Fatalf("Get(%d) has length %d and capacity %d; Size is %d", n, len(buf), cap(buf), Size(n))
		}
		Put(append(buf, 1))
	}
	Put(Get(maxPooled))
	Put(nil)
}

func TestIdleBuffersAreBounded(t *testing.T) {
	for round := range 100 {
		for size := 1 << minBits; size <= maxSmall; size += size/4 + round {
			Put(make([]byte, 0, Size(size)))
		}
	}
	if held := idle.Load(); held > maxIdle+maxSmall || held == 0 {
		t.Errorf("%d bytes are idle", held)
	}
}
