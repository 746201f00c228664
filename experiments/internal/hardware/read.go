package hardware

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/internal/hint"
	"zklab/internal/textfile"
)

//go:embed profiles/*.yaml
var profiles embed.FS

const (
	example     = "hardware: {link: 1Gbit, rtt: 10ms, sync: 5ms}"
	megabyte    = 1e6
	slowdownMax = 1000
	sitesMax    = 64
	// delayMax is far past any network or disk that works. A timeline can make them worse.
	delayMax = 10 * time.Second
	// profileKey names a built-in profile or a file, whose values the other keys replace.
	profileKey = "profile"
)

// Key is one that a description may have.
type Key struct {
	Name string
	// TakesList says that a list is its one value.
	TakesList bool
	Read      func(*Hardware, *syntax.Node) error
}

func scalar[T any](name string, of func(*Hardware) *T, parse syntax.Parser[T]) Key {
	return Key{Name: name, Read: func(h *Hardware, n *syntax.Node) error { return syntax.Read(n, of(h), parse) }}
}

func siteList(name string, of func(*Hardware) *[]Site) Key {
	return Key{Name: name, TakesList: true, Read: func(h *Hardware, n *syntax.Node) error {
		sites := make([]Site, len(n.Entries()))
		for i, entry := range n.Entries() {
			if err := syntax.Read(entry, &sites[i], parseSite); err != nil {
				return err
			}
		}
		*of(h) = sites
		return nil
	}}
}

// Keys returns them all, in the order in which they apply.
func Keys() []Key {
	return []Key{
		scalar("name", func(h *Hardware) *string { return &h.Name }, syntax.Line),
		scalar("link", func(h *Hardware) *float64 { return &h.LinkMbit }, syntax.Link),
		scalar("rtt", func(h *Hardware) *time.Duration { return &h.RTT }, Delay),
		scalar("jitter", func(h *Hardware) *time.Duration { return &h.Jitter }, Delay),
		scalar("sync", func(h *Hardware) *time.Duration { return &h.Sync }, Delay),
		scalar("syncJitter", func(h *Hardware) *time.Duration { return &h.SyncJitter }, Delay),
		scalar("disk", func(h *Hardware) *float64 { return &h.DiskBytesPerSecond }, Bandwidth),
		scalar("logDisk", func(h *Hardware) *bool { return &h.DedicatedLog }, parseLogDisk),
		{Name: "sites", Read: readSites},
		siteList("servers", func(h *Hardware) *[]Site { return &h.Servers }),
		siteList("clients", func(h *Hardware) *[]Site { return &h.Clients }),
		scalar("slowdown", func(h *Hardware) *float64 { return &h.Slowdown }, parseSlowdown),
	}
}

// Names returns those of the built-in profiles.
func Names() []string {
	files, _ := fs.Glob(profiles, "profiles/*.yaml") // Only a bad pattern fails.
	for i, file := range files {
		files[i] = strings.TrimSuffix(filepath.Base(file), ".yaml")
	}
	return files
}

// Source returns the file of a built-in profile.
func Source(name string) (string, error) {
	text, err := profiles.ReadFile("profiles/" + strings.ToLower(name) + ".yaml")
	if err != nil {
		return "", fmt.Errorf("no built-in hardware is named %q; %s", name, hint.Advice(name, Names()))
	}
	return string(text), nil
}

// Read reads a description, or the name of a profile or of a file that has one. It leaves
// in the node all the keys written out, so that a resolved experiment needs no other file.
// The node's text is then the hardware's name.
func Read(n *syntax.Node) (h Hardware, err error) {
	if err := expand(n, true); err != nil {
		return h, err
	}
	for _, child := range n.Children {
		i := slices.IndexFunc(Keys(), func(k Key) bool { return strings.EqualFold(k.Name, child.Key) })
		if i < 0 {
			return h, child.Errorf("unknown key %q in hardware; %s", child.Key, hint.Advice(child.Key, keyNames()))
		}
		child.Key = Keys()[i].Name
		if err := Keys()[i].Read(&h, child); err != nil {
			return h, err
		}
	}
	n.Text = h.Name
	return h, nil
}

func keyNames() []string {
	names := []string{profileKey}
	for _, k := range Keys() {
		names = append(names, k.Name)
	}
	return names
}

// expand replaces the name of a profile with its keys. Only files that are not profiles may name another file.
func expand(n *syntax.Node, filesAllowed bool) error {
	own := n.Children
	var profile *syntax.Node
	switch n.Kind {
	case syntax.Scalar:
		profile = n
	case syntax.Mapping:
		if i := indexOf(own, profileKey); i >= 0 {
			profile = own[i]
			own = slices.Delete(slices.Clone(own), i, i+1)
		}
	default:
		return n.Errorf("hardware takes a name, a file, or keys with values, as in %s", example)
	}
	var keys []*syntax.Node
	if profile != nil {
		base, err := load(profile, filesAllowed)
		if err != nil {
			return err
		}
		keys = slices.DeleteFunc(base.Children, func(key *syntax.Node) bool { return indexOf(own, key.Key) >= 0 })
	}
	for i, key := range own {
		if indexOf(own, key.Key) != i {
			return key.Errorf("hardware has %s twice; remove one", key.Key)
		}
	}
	n.Kind = syntax.Mapping
	n.Children = slices.Concat(keys, own)
	return nil
}

func indexOf(nodes []*syntax.Node, key string) int {
	return slices.IndexFunc(nodes, func(n *syntax.Node) bool { return strings.EqualFold(n.Key, key) })
}

// load reads the built-in profile that a node names, or else the file, which is relative to the node's own.
func load(n *syntax.Node, filesAllowed bool) (*syntax.Node, error) {
	var name string
	if err := syntax.Read(n, &name, func(text string) (string, string, error) { return text, text, nil }); err != nil {
		return nil, err
	}
	text, err := Source(name)
	if err != nil && filesAllowed {
		name, text, err = readFile(n.Beside(name), err)
	}
	if err != nil {
		return nil, n.Errorf("%w", err)
	}
	root, err := syntax.Parse(text, func(line int) string { return fmt.Sprintf("%s:%d", name, line) })
	if err != nil {
		return nil, err
	}
	// A file may have the key hardware around its keys, as an experiment does.
	if len(root.Children) == 1 && strings.EqualFold(root.Children[0].Key, "hardware") {
		root = root.Children[0]
	}
	if root.Kind != syntax.Mapping {
		return nil, root.Errorf("hardware is a list of KEY: VALUE lines; 'zklab show lan' prints one to start from")
	}
	if indexOf(root.Children, "name") < 0 {
		stem := strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
		named := &syntax.Node{Place: root.Place, Kind: syntax.Scalar, Key: "name", Text: stem}
		root.Children = slices.Insert(root.Children, 0, named)
	}
	return root, expand(root, false)
}

// readFile returns notBuiltin for a missing file whose name was more likely meant as a profile's.
func readFile(path string, notBuiltin error) (name, text string, err error) {
	_, err = os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) && filepath.Ext(path) == "" {
		return "", "", notBuiltin
	}
	text, err = textfile.Read(path)
	return path, text, err
}

// readSites reads a table such as {east: {west: 50ms, europe: 80ms}, west: {europe: 110ms}}.
func readSites(h *Hardware, n *syntax.Node) error {
	const example = "sites: {east: {west: 50ms, europe: 80ms}, west: {europe: 110ms}}"
	if n.Kind != syntax.Mapping {
		return n.Errorf("sites takes the round trips between them, as in %s", example)
	}
	h.Sites = nil
	h.RoundTrips = map[[2]Site]time.Duration{}
	for _, row := range n.Children {
		from, err := h.addSite(row)
		if err != nil {
			return err
		}
		if row.Kind != syntax.Mapping && row.Kind != syntax.Empty {
			return row.Errorf("%s takes other sites with their round trips, as in %s", from, example)
		}
		for _, cell := range row.Children {
			if err := h.addRoundTrip(from, cell); err != nil {
				return err
			}
		}
	}
	return nil
}

func (h *Hardware) addSite(n *syntax.Node) (Site, error) {
	site, spelling, err := parseSite(n.Key)
	if err != nil {
		return "", n.Errorf("%w", err)
	}
	n.Key = spelling
	if !slices.Contains(h.Sites, site) {
		h.Sites = append(h.Sites, site)
	}
	if len(h.Sites) > sitesMax {
		return "", n.Errorf("there are more sites than the limit of %d", sitesMax)
	}
	return site, nil
}

func (h *Hardware) addRoundTrip(from Site, cell *syntax.Node) error {
	to, err := h.addSite(cell)
	if err != nil {
		return err
	}
	var d time.Duration
	if err := syntax.Read(cell, &d, Delay); err != nil {
		return err
	}
	if other, listed := h.RoundTrips[[2]Site{from, to}]; listed && other != d {
		return cell.Errorf("the round trip between %s and %s is both %s and %s; remove one", from, to, other, d)
	}
	h.RoundTrips[[2]Site{from, to}] = d
	h.RoundTrips[[2]Site{to, from}] = d
	return nil
}

var siteForm = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,62}$`)

func parseSite(text string) (Site, string, error) {
	if !siteForm.MatchString(text) {
		return "", "", fmt.Errorf("%q is no name for a site; write letters, digits, - and _", text)
	}
	return Site(strings.ToLower(text)), strings.ToLower(text), nil
}

// Delay reads the time of a round trip or a sync.
func Delay(text string) (time.Duration, string, error) {
	d, spelling, err := syntax.Duration(0)(text)
	if err == nil && d > delayMax {
		err = fmt.Errorf("%s is out of range; write a time up to %s", text, delayMax)
	}
	return d, spelling, err
}

// Bandwidth reads that of a disk, in bytes a second. As on a data sheet, a MB is a million.
func Bandwidth(text string) (float64, string, error) {
	const example = "bytes a second, such as 200MB/s"
	// Mbps is an eighth of MBps.
	if strings.Contains(text, "bps") || strings.Contains(strings.ToLower(text), "bit") {
		return 0, "", fmt.Errorf("%q counts bits; write %s", text, example)
	}
	units := map[string]float64{"kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
	size := strings.TrimSuffix(strings.TrimSuffix(syntax.Squeeze(text), "/s"), "ps")
	bytes, err := syntax.Quantity(size, units, example)
	if err == nil && (bytes < 1e4 || bytes > 1e12) {
		err = fmt.Errorf("%s is out of range; write from 10KB/s to 1000GB/s", text)
	}
	return bytes, syntax.Decimal(bytes/megabyte) + "MB/s", err
}

func parseLogDisk(text string) (dedicated bool, spelling string, err error) {
	_, spelling, err = syntax.OneOf("dedicated", "shared")(text)
	return spelling == "dedicated", spelling, err
}

func parseSlowdown(text string) (float64, string, error) {
	const example = "a factor from 1 to 1000"
	factor, err := syntax.Quantity(text, map[string]float64{"": 1, "x": 1}, example)
	if err == nil && (factor < 1 || factor > slowdownMax) {
		err = fmt.Errorf("%s is out of range; write %s", text, example)
	}
	return factor, syntax.Decimal(factor), err
}
