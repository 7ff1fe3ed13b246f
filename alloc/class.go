package alloc

// MaxObject is the largest object. Longer data goes in a Blob.
const MaxObject = PageSize / 4

const (
	alignment = 8
	minObject = 16
)

// classSizes rise by about a sixteenth. Each is the largest size that gives its
// number of slots, so next to nothing is left over at the end of a page.
// classOf maps a size, in units of alignment, to the smallest class that holds it.
var classSizes, classOf = buildClasses()

func buildClasses() (sizes []int, bySize [MaxObject/alignment + 1]uint8) {
	for size := minObject; size <= MaxObject; {
		size = PageSize / (PageSize / size) &^ (alignment - 1)
		sizes = append(sizes, size)
		size += max(alignment, size/20&^(alignment-1))
	}
	class := 0
	for i := range bySize {
		if sizes[class] < i*alignment {
			class++
		}
		bySize[i] = uint8(class)
	}
	return sizes, bySize
}

func classFor(size int) int { return int(classOf[(size+alignment-1)/alignment]) }

// SlotSize is the memory that an object of size bytes takes.
func SlotSize(size int) int { return classSizes[classFor(size)] }
