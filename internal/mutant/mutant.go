// Package mutant puts a deliberate bug into a build, so that a test can show that its checks are able to fail.
package mutant

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

// Overlay returns a file for go's -overlay flag, which replaces one piece of a source file.
func Overlay(t testing.TB, file, right, wrong string) string {
	source, err := os.ReadFile(file)
	if err != nil || bytes.Count(source, []byte(right)) != 1 {
		t.Fatalf("%s must have %q once, for this test to change (%v)", file, right, err)
	}
	changed, overlay := filepath.Join(t.TempDir(), "changed.go"), filepath.Join(t.TempDir(), "overlay.json")
	replace, err := json.Marshal(map[string]any{"Replace": map[string]string{file: changed}})
	for path, content := range map[string][]byte{changed: bytes.Replace(source, []byte(right), []byte(wrong), 1), overlay: replace} {
		if err == nil {
			err = os.WriteFile(path, content, 0o600)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return overlay
}
