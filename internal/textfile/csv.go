package textfile

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
)

// CSV encodes rows. A cell that a spreadsheet would run as a formula gets an apostrophe before it.
func CSV(rows [][]string) []byte {
	var data bytes.Buffer
	writer := csv.NewWriter(&data)
	for _, row := range rows {
		row = slices.Clone(row)
		for i, cell := range row {
			if strings.IndexAny(cell, "=+-@") != 0 {
				continue
			}
			if _, err := strconv.ParseFloat(cell, 64); err != nil {
				row[i] = "'" + cell
			}
		}
		_ = writer.Write(row) // A buffer takes everything.
	}
	writer.Flush()
	return data.Bytes()
}
