package plan

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"zklab/experiments/internal/spec"
	"zklab/internal/hint"
	"zklab/internal/textfile"
)

// Library is a folder of built-in experiments, each in a file NAME.yaml.
type Library struct{ fs.FS }

var digits = regexp.MustCompile(`[0-9]+`)

// Names returns those of the experiments in order, in which figure 10 comes after figure 9.
func (l Library) Names() []string {
	names, _ := fs.Glob(l, "*.yaml") // Only a bad pattern fails.
	for i, file := range names {
		names[i] = strings.TrimSuffix(file, ".yaml")
	}
	padded := func(name string) string {
		return digits.ReplaceAllStringFunc(name, func(number string) string { return fmt.Sprintf("%04s", number) })
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Compare(padded(a), padded(b)) })
	return names
}

// Source returns the file of an experiment.
func (l Library) Source(name string) (string, error) {
	source, err := fs.ReadFile(l, strings.ToLower(name)+".yaml")
	if err != nil {
		return "", fmt.Errorf("no built-in experiment is named %q; %s", name, hint.Advice(name, l.Names()))
	}
	return string(source), nil
}

// Load reads a built-in experiment or else a file, so ./demo is a file and demo is not.
func Load(name string, options Options) (*spec.Experiment, error) {
	scale, err := spec.ParseScale(cmp.Or(options.Scale, string(spec.Laptop)))
	if err != nil {
		return nil, fmt.Errorf("--scale: %w", err)
	}
	source, err := options.Library.Source(name)
	if err != nil && (isPath(name) || !isMissing(name)) {
		source, err = textfile.Read(name)
	}
	if err != nil {
		return nil, err
	}
	return spec.Parse(name, source, scale, options.emulation(), options.Overrides)
}

func isPath(name string) bool { return strings.ContainsAny(name, "./") }

func isMissing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}
