package workload

import (
	"fmt"
	"strings"
	"time"
)

// A corpus this large is far beyond what a dictionary or a block can memorise.
const recordCount = 50_000

// Records generates JSON records like a shop's customers: fixed field names,
// some words that repeat and some digits that do not.
func Records(seed uint64) *Values {
	r := NewRand(seed, purposeRecords)
	people, cities := newVocabulary(&r, 3000), newVocabulary(&r, 800)
	plans := []string{"free", "free", "free", "basic", "basic", "team", "enterprise"}
	firstDay := time.Date(2015, 1, 1, 0, 0, 0, 0, time.UTC)
	lines := make([][]byte, recordCount)
	for i := range lines {
		lines[i] = fmt.Appendf(nil,
			`{"id":%d,"name":"%s %s","city":"%s","plan":"%s","joined":"%s","orders":%d,"balance":"%d.%02d","verified":%t}`,
			r.Intn(10_000_000), people.draw(&r), people.draw(&r), cities.draw(&r), plans[r.Intn(len(plans))],
			firstDay.AddDate(0, 0, r.Intn(4000)).Format(time.DateOnly),
			int(4*r.LogNormal(1)), int(40*r.LogNormal(1.5)), r.Intn(100), r.Intn(5) > 0)
	}
	return Corpus("generated records", lines)
}

// vocabulary is a set of invented words, some far more common than others.
type vocabulary struct {
	words []string
	zipf  *Zipf
}

func newVocabulary(r *Rand, size int) vocabulary {
	const consonants, vowels = "bcdfghklmnprstvz", "aeiou"
	words := make([]string, size)
	for i := range words {
		var word []byte
		for range 2 + r.Intn(3) {
			word = append(word, consonants[r.Intn(len(consonants))], vowels[r.Intn(len(vowels))])
		}
		words[i] = strings.ToUpper(string(word[:1])) + string(word[1:])
	}
	return vocabulary{words, NewZipf(size, Skew)}
}

func (v vocabulary) draw(r *Rand) string { return v.words[v.zipf.Draw(r)] }
