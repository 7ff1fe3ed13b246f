package report

import (
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCellsRoundForPeople(t *testing.T) {
	for want, cell := range map[string]Cell{
		"1,234,567": Count(1234567), "-123": Count(-123), "13.6%": Percent(0.1361), "0.061%": Percent(0.000612),
		"3.00x": Ratio(6, 2), "0.0050x": Ratio(1, 200), "-": Ratio(1, 0), "-25.0%": Change(3, 4), "1.5 MiB": MiB(3 << 19),
	} {
		if cell.String() != want {
			t.Errorf("got %s, want %s", cell, want)
		}
	}
}

func TestReportKeepsTextAsTextAndNumbersExact(t *testing.T) {
	var stdout strings.Builder
	dir := t.TempDir()
	r, err := New(dir, nil, 1, &stdout)
	if err != nil {
		t.Fatal(err)
	}
	table := NewTable("Title", "Name", "Misses")
	table.Add(Text("a|<b>\n"), Percent(0.123456))
	table.Add(Text("c"), Ratio(0, 0))
	r.Table(table)
	lines, bars := &Plot{}, &Plot{}
	lines.Add(`$\frac$`, 1, 0)
	bars.AddBar("series", "group", 2)
	r.Plot("lines", lines)
	r.Plot("bars", bars)
	if err := r.Save("run"); err != nil {
		t.Fatal(err)
	}

	want := "### Title\n\n| Name     | Misses |\n| -------- | -----: |\n| a\\|\\<b>  |  12.3% |\n| c        |      - |\n\n"
	if stdout.String() != want {
		t.Errorf("got\n%swant\n%s", stdout.String(), want)
	}
	if data, _ := os.ReadFile(filepath.Join(dir, "run.json")); !strings.Contains(string(data), `0.123456],["c",null]`) {
		t.Errorf("the JSON is %s", data)
	}
	for _, name := range []string{"lines.png", "bars.png"} {
		data, _ := os.ReadFile(filepath.Join(dir, name))
		if _, err := png.DecodeConfig(strings.NewReader(string(data))); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestNoNameActsAsMarkup(t *testing.T) {
	for name, want := range map[string]string{
		"__init__": `\_\_init\_\_`, "~~a~~": `\~\~a\~\~`, "&lt;": `\&lt;`, "$x$ #": `\$x\$ \#`, `[a](b)\*`: `\[a](b)\\\*`,
		"`a`": "\\`a\\`", "a\u202eb\u2028c\x1b": "a b c ", "café 1.5x": "café 1.5x",
	} {
		if got := escape(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}
