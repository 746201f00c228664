package client

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"zklab/internal/membership"
	"zklab/internal/textfile"
	"zklab/internal/wire"
)

// Change is a reconfiguration as a person writes it. Each string of a list
// may itself be a comma list.
type Change struct {
	// Add has server lines, and Remove has ids.
	Add, Remove []string
	// Members, or the File of that name, is the whole new configuration.
	Members []string
	File    string
	// Version, unless empty, is the version that the configuration must have.
	Version string
}

// Request checks c and puts it in the form that every server takes.
func (c Change) Request() (request wire.Reconfig, err error) {
	incremental, listed, filed := len(c.Add)+len(c.Remove) > 0, len(c.Members) > 0, c.File != ""
	switch {
	case incremental && !listed && !filed:
		request, err = c.incremental()
	case listed && !incremental && !filed:
		request, err = bulk(strings.Join(c.Members, ","))
	case filed && !incremental && !listed:
		request, err = bulkFromFile(c.File)
	default:
		err = errors.New("give exactly one kind of change: servers to add and remove, the new members, or a file of them")
	}
	request.FromVersion = wire.AnyVersion
	if err == nil && c.Version != "" {
		request.FromVersion, err = membership.ParseVersion(c.Version)
	}
	return request, err
}

func (c Change) incremental() (wire.Reconfig, error) {
	added, err := membership.Config{}.Change(wire.Reconfig{Joining: strings.Join(c.Add, ",")})
	if err != nil {
		return wire.Reconfig{}, err
	}
	var leaving []string
	for text := range strings.FieldsFuncSeq(strings.Join(c.Remove, ","), func(r rune) bool { return r == ',' }) {
		id, err := membership.ParseID(strings.TrimPrefix(strings.TrimSpace(text), "server."))
		if err != nil {
			return wire.Reconfig{}, err
		}
		leaving = append(leaving, strconv.FormatInt(int64(id), 10))
	}
	if len(added.Members)+len(leaving) == 0 {
		return wire.Reconfig{}, errors.New("the change names no server")
	}
	return wire.Reconfig{Joining: strings.Join(added.Lines(), ","), Leaving: strings.Join(leaving, ",")}, nil
}

func bulk(text string) (wire.Reconfig, error) {
	config, err := membership.Parse(text)
	if err == nil && len(config.Voters()) == 0 {
		err = errors.New("the new configuration has no participant")
	}
	return wire.Reconfig{Bulk: true, Members: strings.Join(config.Lines(), ",")}, err
}

func bulkFromFile(path string) (wire.Reconfig, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return wire.Reconfig{}, err
	}
	var entries []string
	for line := range strings.Lines(text) {
		if entry, _, _ := strings.Cut(strings.TrimSpace(line), "#"); !strings.HasPrefix(entry, "!") {
			entries = append(entries, entry)
		}
	}
	request, err := bulk(strings.Join(entries, "\n"))
	if err != nil {
		return wire.Reconfig{}, fmt.Errorf("%s: %w", path, err)
	}
	return request, nil
}
