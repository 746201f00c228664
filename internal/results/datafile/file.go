// Package datafile reads and writes the JSON and CSV files of a run folder, whatever they hold.
package datafile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"zklab/internal/atomicfile"
)

// fileBytesMax is several times the samples of the longest trial.
const fileBytesMax = 64 << 20

// ReadJSON reads a file into a value.
func ReadJSON(path string, into any) error {
	data, err := Read(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Read returns a whole file, unless it is too large to be of a run.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, fileBytesMax+1))
	if len(data) > fileBytesMax {
		return nil, fmt.Errorf("%s is over the limit of %d MiB", path, fileBytesMax>>20)
	}
	return data, err
}

// WriteJSON replaces a file in one step.
func WriteJSON(path string, value any) error {
	var data bytes.Buffer
	encoder := json.NewEncoder(&data)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false) // Claims are inequalities.
	if err := encoder.Encode(value); err != nil {
		return err
	}
	return atomicfile.Write(path, data.Bytes(), 0o666)
}
