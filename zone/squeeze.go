package zone

// squeezeGrowth is the share by which a zone must grow before another round of
// Squeeze is worth its time.
const squeezeGrowth = 64

// Squeeze folds the next block if that saves anything at all, and reports false
// once it has been round them all. It is for loading a snapshot: a dictionary is
// a random sample, so the same keys may pack a tenth worse than they did before.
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
	b, z.squeezeCursor = z.blockAt(z.squeezeCursor)
	if _, tail := b.census(); tail > 0 && z.foldingShrinks(b) {
		folding := z.folding
		z.folding = true
		z.rewrite(b, nil)
		z.folding = folding
	}
	return true
}

func (z *Z) foldingShrinks(b block) bool {
	s := z.store
	present := int(b.bodyLen)
	z.joinRecords(b, func(_, stored []byte) {
		present += len(stored) - 2 // a folded record leaves its length behind
	})
	s.output = z.shelf.current().compress(s.output[:0], s.records)
	return len(s.output) < present
}
