package input

import (
	"bytes"
	"encoding/base64"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

const (
	clean = "a,10,1\nb,20,100\na,10,1\n"
	// Go has no bzip2 writer.
	cleanBzip2 = "QlpoOTFBWSZTWS87HuEAAArZAAAQAARwADAAIAAxDACRNGmQZw64V0VXi7kinChIF52PcIA="
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func saved(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "sample.txt")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func compressed(text string, open func(io.Writer) io.WriteCloser) string {
	var out bytes.Buffer
	w := open(&out)
	must(io.WriteString(w, text))
	must(0, w.Close())
	return out.String()
}

func gzipped(text string) string {
	return compressed(text, func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })
}

func encoded(e encoding.Encoding) string { return must(e.NewEncoder().String(clean)) }

func TestEveryWayOfSavingATraceReadsTheSame(t *testing.T) {
	want := &workload.Trace{
		Name: "sample", Keys: 2, Warmup: 1, Requests: []uint32{0, 1, 0},
		KeyNames: []string{"a", "b"}, Sizes: []int32{10, 20}, KeyCosts: []int64{1, 100},
	}
	for name, content := range map[string]string{
		"clean":             clean,
		"no last newline":   strings.TrimSpace(clean),
		"CRLF":              strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(clean, "\n", "\r"),
		"blank rows":        "\n" + strings.ReplaceAll(clean, "\n", "\n \n,,\n"),
		"BOM and Ctrl-Z":    "\ufeff" + clean + "\x1a",
		"UTF-16":            encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"unmarked UTF-16":   encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":            encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"semicolons":        "sep=;\n" + strings.ReplaceAll(clean, ",", ";"),
		"tabs":              strings.ReplaceAll(clean, ",", "\t"),
		"title and header":  "Requests, March\n\nKey,Size (bytes),Cost\n" + clean,
		"repeated header":   "key,size,cost\na,10,1\nkey,size,cost\nb,20,100\na,10,1\n",
		"other columns":     "cost,host,key,size\n1,x,a,10\n100,y,b,20\n1,z,a,10\n",
		"comments":          "# exported, today\n" + clean + "# end\n",
		"quotes and spaces": "\"a\", \"10\", 1\n b , 20.0 , 1E+02\na,10,1,\n",
		"gzip":              gzipped(clean),
		"xz":                compressed(clean, func(w io.Writer) io.WriteCloser { return must(xz.NewWriter(w)) }),
		"zstd":              compressed(clean, func(w io.Writer) io.WriteCloser { return must(zstd.NewWriter(w)) }),
		"bzip2":             string(must(base64.StdEncoding.DecodeString(cleanBzip2))),
	} {
		if got, err := Trace(saved(t, content), Auto, 0); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestTwitterLayout(t *testing.T) {
	got, err := Trace(saved(t, "0,k1,2,0,7,get,0\n0,k1,2,55,7,set,60\n1,k,2,3,9,7,gets,0\n2,k1,2,0,7,delete,0\n"), Auto, 0)
	want := &workload.Trace{
		Name: "sample", Keys: 2, Warmup: 2, Requests: []uint32{0, 0, 1, 0}, KeyNames: []string{"k1", "k,2"}, Sizes: []int32{55, 9},
		Ops: []workload.Op{workload.Read, workload.Write, workload.Read, workload.Delete},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestOneKeyALine(t *testing.T) {
	for _, c := range []struct {
		content, format string
		limit           int
		want            []string
	}{
		{"key\nuser 1\n user 2 \nuser 1\n", Auto, 0, []string{"user 1", "user 2"}},
		{"a,1\n#b\nkey\n", Keys, 0, []string{"a,1", "#b", "key"}},
		{"a\nb\nc\n", Auto, 2, []string{"a", "b"}},
	} {
		if got, err := Trace(saved(t, c.content), c.format, c.limit); err != nil || !reflect.DeepEqual(got.KeyNames, c.want) {
			t.Errorf("%q: got %+v, %v", c.content, got, err)
		}
	}
}

func TestBadInputNamesItsLineAndCause(t *testing.T) {
	long := strings.Repeat(clean, 10)
	zipped := gzipped(long)
	for content, want := range map[string]string{
		"a,10,1\n\nb,ten,1\n":  `line 3: size "ten"`,
		long + "b,10,-1\n":     `line 31: cost "-1"`,
		long + "b,1.000,1\n":   `line 31: size "1.000"`,
		long + "b,1,000,1\n":   "line 31: \"b,1,000,1\" has 4 columns, want 3",
		long + "b,10\n":        "line 31: \"b,10\" has 2 columns",
		long + ",10,1\n":       "line 31: the key is empty",
		long + "\"b,10,1\n":    "line 31",
		"0,k,1,1,1,fetch,0\n":  `line 1: operation "fetch"`,
		"user,alice\n":         "--trace-format keys",
		"My trace\n" + clean:   "line 2",
		"abc\nb\x00\n":         "line 2: found a NUL",
		"\n \n":                "no requests",
		"#a\n#b\n":             "--trace-format keys",
		zipped[:4]:             "cut short",
		"\xfd7zXZ\x00":         "cut short",
		"PK\x03\x04 and so on": "zip archive",
		zipped[:len(zipped)-6]: "cut short",
	} {
		path := saved(t, content)
		if _, err := Trace(path, Auto, 0); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%.40q: got %v, want %q", content, err, want)
		}
	}
}

func TestValuesKeepTheirBytes(t *testing.T) {
	long := strings.Repeat("x", 200_000)
	got, err := Values(saved(t, gzipped("\ufeff{\"a\": 1} \r\n\r\ncaf\xe9\r\n"+long)))
	if want := [][]byte{[]byte(`{"a": 1} `), []byte("caf\xe9"), []byte(long)}; err != nil || !reflect.DeepEqual(got.Lines, want) {
		t.Errorf("got %.40v, %v", got, err)
	}
	if _, err := Values(saved(t, "\n")); err == nil {
		t.Error("a file with no values was accepted")
	}
}

func TestALabelLosesOnlyItsExtensions(t *testing.T) {
	for path, want := range map[string]string{
		"data/places.jsonl.xz": "places", "users.2024.csv": "users.2024", "users.2025": "users.2025",
		"cluster.v2.keys.GZ": "cluster.v2", "trace.zst": "trace", "trace": "trace", ".keys": ".keys",
	} {
		if got := nameOf(path); got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}
