package zoocfg

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"path/filepath"
	"strings"

	"zklab/internal/membership"
	"zklab/internal/textfile"
)

// standaloneID is the id of a server that has no server line.
const standaloneID membership.ID = 1

// loadMembership finds the ensemble and this server's place in it, given the
// server, group and weight lines of the static file.
func (l *loader) loadMembership(lines []entry) (err error) {
	if l.dynamicFile == "" {
		l.Membership, err = parseMembership(l.path, lines)
	} else {
		err = l.loadDynamicFile(lines)
	}
	if err != nil {
		return err
	}
	if l.Standalone = l.isStandalone(); l.Standalone {
		return l.placeAlone()
	}
	return l.placeInEnsemble()
}

func parseMembership(path string, lines []entry) (membership.Config, error) {
	texts := make([]string, len(lines))
	for i, e := range lines {
		if err := checkNoComment(e); err != nil {
			return membership.Config{}, err
		}
		texts[i] = e.name() + "=" + e.value
		if err := membership.CheckEntry(texts[i]); err != nil {
			return membership.Config{}, fmt.Errorf("%s: %w", e.origin, err)
		}
	}
	config, err := membership.Parse(strings.Join(texts, "\n"))
	if err != nil {
		return membership.Config{}, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

func (l *loader) loadDynamicFile(staticLines []entry) error {
	if len(staticLines) > 0 {
		return staticLines[0].errorf("dynamicConfigFile is set as well; keep the server, group and weight lines in one of the two files")
	}
	entries, err := readProperties(l.dynamicFile)
	if err != nil {
		return l.errorf(keyDynamicConfigFile, "%w", err)
	}
	if entries, err = l.inForce(entries); err != nil {
		return err
	}
	var lines []entry
	for _, e := range entries {
		switch {
		case e.isMembership():
			lines = append(lines, e)
		case e.is("version"):
			l.warnf(e, "has no effect: the version is the end of the file's name")
		default:
			return e.errorf("a dynamic file holds only server, group and weight lines; move this key to %s", l.path)
		}
	}
	if len(lines) == 0 {
		return l.errorf(keyDynamicConfigFile, "the file has no server lines; add them, or remove this key to run standalone")
	}
	if l.Membership, err = parseMembership(l.dynamicFile, lines); err != nil {
		return err
	}
	l.Membership.Version = versionInName(l.dynamicFile)
	return nil
}

// isStandalone never holds for a server that has been in an ensemble: on its
// own it would start a second history.
func (l *loader) isStandalone() bool {
	if l.JoinEnsemble || l.ownServer != nil || l.Membership.Version != 0 {
		return false
	}
	members := l.Membership.Members
	return len(members) == 0 || len(members) == 1 && members[0].Role == membership.Participant && l.StandaloneEnabled
}

func (l *loader) placeAlone() error {
	l.Self = membership.Member{ID: standaloneID}
	if len(l.Membership.Members) == 1 {
		l.Self = l.Membership.Members[0]
	}
	err := l.resolveClient()
	l.Membership = membership.Config{Members: []membership.Member{l.Self}}
	return err
}

func (l *loader) placeInEnsemble() error {
	if len(l.Membership.Voters()) == 0 {
		return fmt.Errorf("%s: no server line names a participant; list the servers of the ensemble as server.ID=HOST:2888:3888", l.path)
	}
	myid := filepath.Join(l.DataDir, "myid")
	id, err := readID(myid)
	if err != nil {
		return err
	}
	line, listed := l.Membership.Member(id)
	switch {
	case listed && l.JoinEnsemble && l.Membership.Version == 0 && len(l.Membership.Members) == 1:
		return l.errorf("joinEnsemble", "there is no other server to ask; add the server lines of the ensemble")
	case listed:
	case l.ownServer == nil:
		return fmt.Errorf("%s: this is server %d, which has no line in %s; correct the id, or add %s=%d=HOST:2888:3888;2181 to %s",
			myid, id, cmp.Or(l.dynamicFile, l.path), keyOwnServer, id, l.path)
	case l.ownServer.ID != id:
		return l.errorf(keyOwnServer, "%s says that this is server %d; make the two agree", myid, id)
	default:
		line = *l.ownServer
	}
	if e, ok := l.entry("peerType"); ok && l.peerType != line.Role {
		l.warnf(e, "has no effect: the line of server %d says %s", id, line.Role)
	}
	path, err := filepath.Abs(l.path)
	if err != nil {
		return err
	}
	l.Self, l.Files = line, &Files{path: path, line: line, client: line.Client, wildcard: line.Quorum.IsWildcard()}
	return l.resolveClient()
}

func readID(path string) (membership.ID, error) {
	const fix = "it must hold this server's id alone, the N of its server.N line"
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return membership.Nobody, fmt.Errorf("%s is missing; %s", path, fix)
	} else if err != nil {
		return membership.Nobody, err
	}
	var words []string
	for line := range strings.Lines(text) {
		content, _, _ := strings.Cut(line, "#")
		words = append(words, strings.Fields(content)...)
	}
	id, err := membership.ParseID(strings.Join(words, " "))
	if err != nil {
		return membership.Nobody, fmt.Errorf("%s: %w; %s", path, err, fix)
	}
	return id, nil
}

// resolveClient settles Self.Client between the server's own line and the clientPort keys.
func (l *loader) resolveClient() error {
	inLine, inKeys := l.Self.Client, l.client
	switch {
	case inLine.Port == 0 && inKeys.Port != 0:
		l.Self.Client = inKeys
	case inLine.Port == 0 && l.SecureClient.Port == 0:
		return fmt.Errorf("%s: server %d has no port for clients; add clientPort=2181", l.path, l.Self.ID)
	case inLine.Port == 0:
	case inKeys.Port != 0 && inKeys.Port != inLine.Port:
		return l.disagree(keyClientPort, true)
	case !inKeys.IsWildcard() && !strings.EqualFold(inKeys.Host, inLine.Host):
		keyIP, keyErr := netip.ParseAddr(inKeys.Host)
		lineIP, lineErr := netip.ParseAddr(inLine.Host)
		if keyErr != nil || keyIP != lineIP {
			// A name may stand for the other's address, and may not resolve yet.
			return l.disagree(keyClientPortAddress, inLine.IsWildcard() || keyErr == nil && lineErr == nil)
		}
	}
	return nil
}

// disagree reports a key that differs from the server's own line. A flag must
// give way to a reconfiguration, since Store cannot take it back.
func (l *loader) disagree(key string, certain bool) error {
	e, _ := l.entry(key)
	if !certain || e.isFlag && l.Membership.Version != 0 {
		l.warnf(e, "has no effect: the line of server %d says %s", l.Self.ID, l.Self.Client)
		return nil
	}
	return e.errorf("the line of server %d says %s; remove this key, or make the two agree", l.Self.ID, l.Self.Client)
}
