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
