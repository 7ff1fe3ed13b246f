//go:build amd64 || arm64

package alloc

import "unsafe"

// Prefetch asks the CPU for the cache line at p without waiting for it. Any
// address is safe.
//
//go:noescape
func Prefetch(p unsafe.Pointer)
