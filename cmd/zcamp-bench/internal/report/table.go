package report

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Table is a titled grid of results.
type Table struct {
	Title   string   `json:"title"`
	Columns []string `json:"columns"`
	Rows    [][]Cell `json:"rows"`
	Notes   []string `json:"notes,omitempty"`
}

// NewTable returns a table with no rows.
func NewTable(title string, columns ...string) *Table { return &Table{Title: title, Columns: columns} }

// Add appends a row with a cell for each column.
func (t *Table) Add(cells ...Cell) { t.Rows = append(t.Rows, cells) }

// Notef adds a sentence below the table.
func (t *Table) Notef(format string, args ...any) {
	t.Notes = append(t.Notes, fmt.Sprintf(format, args...))
}

// writeMarkdown pads the columns, so that the table also reads well in a terminal.
func (t *Table) writeMarkdown(w io.Writer) error {
	grid := make([][]string, 2+len(t.Rows))
	widths := make([]int, len(t.Columns))
	numeric := make([]bool, len(t.Columns))
	for c, heading := range t.Columns {
		grid[0] = append(grid[0], escape(heading))
		widths[c] = max(3, utf8.RuneCountInString(grid[0][c]))
		for r, row := range t.Rows {
			text := escape(row[c].text)
			grid[2+r] = append(grid[2+r], text)
			widths[c] = max(widths[c], utf8.RuneCountInString(text))
			numeric[c] = numeric[c] || row[c].numeric
		}
		rule := strings.Repeat("-", widths[c])
		if numeric[c] {
			rule = rule[1:] + ":"
		}
		grid[1] = append(grid[1], rule)
	}

	var out strings.Builder
	fmt.Fprintf(&out, "### %s\n\n", escape(t.Title))
	for _, row := range grid {
		for c, text := range row {
			if numeric[c] {
				fmt.Fprintf(&out, "| %*s ", widths[c], text)
			} else {
				fmt.Fprintf(&out, "| %-*s ", widths[c], text)
			}
		}
		out.WriteString("|\n")
	}
	if len(t.Notes) > 0 {
		out.WriteString("\n")
	}
	for _, note := range t.Notes {
		out.WriteString(escape(note) + "\n")
	}
	out.WriteString("\n")
	_, err := io.WriteString(w, out.String())
	return err
}

var markup = regexp.MustCompile("[\\\\|<\\[*_`~&$#]")

// escape keeps file names and the like from acting as markup.
func escape(s string) string { return markup.ReplaceAllString(printable(s), `\$0`) }

// printable keeps text from acting on a terminal, or breaking or reordering a line.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			return ' '
		}
		return r
	}, s)
}
