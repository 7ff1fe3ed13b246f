package engine

import (
	"github.com/zcamp/zcamp/engine/internal/snapshot"
	"github.com/zcamp/zcamp/zone"
)

// auditionBytes of a file's records are read to choose dictionaries. The file is
// in hash order, so its start is a fair sample. A tenant that is not in it finds
// a dictionary in the usual way.
const auditionBytes = 16 << 20

// chooseDictionaries gives each tenant a dictionary before its first key is packed.
func (l *loader) chooseDictionaries() {
	tenants := l.session.engine.tenants
	auditions := make([]*zone.Audition, len(tenants))
	waiting := 0
	for i, t := range tenants {
		if t.dictionaries != nil {
			auditions[i] = t.dictionaries.NewAudition()
			waiting++
		}
	}
	for read := 0; waiting > 0 && read < auditionBytes; {
		r, err := l.file.Next()
		if err != nil {
			return // the load will meet it too
		}
		read += len(r.Key) + len(r.Payload) + 1
		// A collection's payload is not what its item holds.
		if r.Kind != snapshot.String || r.Continues || r.DB >= l.session.engine.config.Databases {
			continue
		}
		if i := l.session.KeyIn(r.DB, r.Key).tenant; auditions[i] != nil && !auditions[i].Offer(r.Key, r.Payload) {
			auditions[i] = nil
			waiting--
		}
	}
}
