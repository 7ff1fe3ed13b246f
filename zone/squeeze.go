package zone

const (
	// squeezeGrowth is the share by which a zone must grow before another round of
	// Squeeze is worth its time.
	squeezeGrowth = 64
	// Blocks are random samples, so a round ends after this many in a row that do not shrink.
	squeezePatience = 64
)

// Squeeze folds the next block if that saves anything at all, and reports false
// once it has been round them all. It gives up speed for room.
func (z *Z) Squeeze() bool {
	if z.options.Folding == FoldNever || z.count == 0 {
		return false
	}
	if z.squeezeCursor == 0 {
		if z.count <= z.squeezedAt+z.squeezedAt/squeezeGrowth {
			return false
		}
		z.squeezedAt = z.count
	}
	var b block
	b, z.squeezeCursor = z.walk(z.squeezeCursor)
	if _, tail := b.census(); tail > 0 && z.foldingShrinks(b) {
		z.rewriteAs(packing{z.shelf.active, true}, b, nil)
		z.unsqueezed = 0
		return true
	}
	z.unsqueezed++
	if z.unsqueezed == squeezePatience {
		z.squeezeCursor, z.unsqueezed = 0, 0
	}
	return true
}
