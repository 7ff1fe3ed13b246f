package alloc

import "golang.org/x/sys/unix"

// Advice that the kernel refuses costs speed or RSS, never correctness, so its
// errors are dropped.

func discard(memory []byte) { _ = unix.Madvise(memory, unix.MADV_DONTNEED) }

// allowHugePages matters because lookups are random: with small pages most of
// them also miss the TLB.
func allowHugePages(memory []byte, allow bool) {
	advice := unix.MADV_NOHUGEPAGE
	if allow {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(memory, advice)
}

func populate(memory []byte) { _ = unix.Madvise(memory, unix.MADV_POPULATE_WRITE) }
