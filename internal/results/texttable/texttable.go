// Package texttable lays out rows of text.
package texttable

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// Table is text that the terminal and the report both show.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
	// TextColumns come first, and the rest hold numbers.
	TextColumns int
}

// String lays t out for a terminal, after a blank line. It is empty if t has no rows.
func (t Table) String() string {
	if len(t.Rows) == 0 {
		return ""
	}
	text := &strings.Builder{}
	rows := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	fmt.Fprintf(text, "\n%s\n", t.Title)
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if i < t.TextColumns {
				line += fmt.Sprintf("  %-*s", widths[i], cell)
			} else {
				line += fmt.Sprintf("  %*s", widths[i], cell)
			}
		}
		fmt.Fprintln(text, strings.TrimRight(line, " "))
	}
	return text.String()
}

// DropEmptyColumns removes the columns in which no row has text.
func DropEmptyColumns(t *Table) {
	for column := len(t.Header) - 1; column >= 0; column-- {
		if slices.ContainsFunc(t.Rows, func(row []string) bool { return row[column] != "" }) {
			continue
		}
		t.Header = slices.Delete(t.Header, column, column+1)
		for i, row := range t.Rows {
			t.Rows[i] = slices.Delete(row, column, column+1)
		}
		if column < t.TextColumns {
			t.TextColumns--
		}
	}
}
