package datafile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/atomicfile"
)

// TextCell keeps a spreadsheet from taking a name for a formula.
func TextCell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}

// Cells prints numbers to six decimals, and NaN as an empty cell.
func Cells(values ...float64) []string {
	row := make([]string, len(values))
	for i, v := range values {
		if !math.IsNaN(v) {
			row[i] = strconv.FormatFloat(math.Round(v*1e6)/1e6, 'f', -1, 64)
		}
	}
	return row
}

// cellMax is far above any count or time, and keeps the arithmetic of figures finite.
const cellMax = 1e15

// ParseCells reads numbers, and an empty cell as NaN.
func ParseCells(row []string, values ...*float64) (err error) {
	for i, v := range values {
		if row[i] == "" {
			*v = math.NaN()
		} else if *v, err = strconv.ParseFloat(row[i], 64); err != nil || math.Abs(*v) > cellMax {
			return fmt.Errorf("%q is not a measurement", row[i])
		}
	}
	return nil
}

// addedColumns are those that a folder of format 1 may lack.
var addedColumns = []string{"agreed"}

// ReadRows reads a CSV file that may have been cut short, or never begun.
// Columns after the known ones are ignored, and added ones that it lacks are empty.
func ReadRows[T any](path string, columns []string, parse func([]string) (T, error)) ([]T, error) {
	data, err := Read(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	whole := data[:bytes.LastIndexByte(data, '\n')+1]
	rows, err := csv.NewReader(bytes.NewReader(whole)).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) == 0 {
		return nil, nil
	}
	shared := min(len(rows[0]), len(columns))
	lacksNeeded := shared < len(columns) && !slices.Contains(addedColumns, columns[shared])
	if lacksNeeded || !slices.Equal(rows[0][:shared], columns[:shared]) {
		return nil, fmt.Errorf("%s:1: the columns must be %s", path, strings.Join(columns, ","))
	}
	values := make([]T, len(rows)-1)
	for i, row := range rows[1:] {
		if values[i], err = parse(append(row, make([]string, len(columns)-shared)...)); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+2, err)
		}
	}
	return values, nil
}

// ParseWhole is ParseCells for a row that may have no empty cell.
func ParseWhole(row []string, values ...*float64) error {
	err := ParseCells(row, values...)
	for _, v := range values {
		if err == nil && math.IsNaN(*v) {
			return errors.New("a value is missing")
		}
	}
	return err
}

// AppendRows adds rows to a file, which it begins with the names of its columns.
func AppendRows(path string, columns []string, rows ...[]string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		rows = append([][]string{columns}, rows...)
	}
	return errors.Join(csv.NewWriter(file).WriteAll(rows), file.Close())
}

// WriteCSV replaces a file in one step.
func WriteCSV(path string, rows [][]string) error {
	var data bytes.Buffer
	if err := csv.NewWriter(&data).WriteAll(rows); err != nil {
		return err
	}
	return atomicfile.Write(path, data.Bytes(), 0o666)
}
