package zoocfg

import (
	"os"
	"testing"

	"zklab/internal/wire"
)

func TestStandaloneOrEnsemble(t *testing.T) {
	const own = "server.2=b:2888:3888\n"
	for lines, want := range map[string]bool{
		"":                                    true,
		own:                                   true,
		own + "standaloneEnabled=false":       false,
		own + "server.1=a:2888:3888:observer": false,
		"server.1=a:2888:3888\nownServer=2=b:2888:3888\njoinEnsemble=true": false,
		"dynamicConfigFile=zoo.cfg.dynamic":                                true,
		"dynamicConfigFile=zoo.cfg.dynamic.100000000":                      false,
	} {
		inFolder(t, alone+lines)
		write(t, "zoo.cfg.dynamic", own)
		write(t, "zoo.cfg.dynamic.100000000", own)
		if want {
			must(t, os.Remove("data/myid"))
		}
		if c, _ := load(t); c.Standalone != want || (c.Files == nil) != want {
			t.Errorf("%q: standalone is %v", lines, c.Standalone)
		}
	}
}

func TestImpossibleEnsembles(t *testing.T) {
	for lines, want := range map[string]string{
		"joinEnsemble=true":                             "no server line names a participant",
		"server.2=b:1:2:observer":                       "no server line names a participant",
		"server.2=b:1:2\njoinEnsemble=true":             "no other server to ask",
		"server.1=a:1:2\nserver.3=c:1:2":                "this is server 2, which has no line in zoo.cfg",
		"server.1=a:1:2\nownServer=3=c:1:2":             "says that this is server 2",
		"server.1=a:1:2\nserver.2=b:1:2\ngroup.1=1":     "server 2 is in no group",
		"server.1=a:1:2\ndynamicConfigFile=other":       "zoo.cfg:3: server.1=a:1:2: dynamicConfigFile is set as well",
		"dynamicConfigFile=zoo.cfg":                     "only server, group and weight lines",
		"dynamicConfigFile=zoo.cfg.dynamic.10000000a\n": "has no server lines",
	} {
		inFolder(t, alone+lines)
		write(t, "zoo.cfg.dynamic.10000000a", "")
		wantRefusal(t, want)
	}
}

func TestMyid(t *testing.T) {
	inFolder(t, ensemble)
	for _, content := range []string{"3", "\ufeff 3 \r\n\r\n", "\xff\xfe3\x00\r\x00\n\x00", "# rack 7\n03\n"} {
		write(t, "data/myid", content)
		if c, _ := load(t); c.Self.ID != 3 {
			t.Errorf("%q reads as %d", content, c.Self.ID)
		}
	}
	for _, content := range []string{"", "three", "-1", "1\n2\n"} {
		write(t, "data/myid", content)
		wantRefusal(t, "data/myid", "id alone")
	}
	must(t, os.Remove("data/myid"))
	wantRefusal(t, "data/myid is missing")
}

func TestClientPortAgainstOwnLine(t *testing.T) {
	for _, c := range []struct{ inLine, keys, want, refusal string }{
		{inLine: "", keys: "clientPort=5\nclientPortAddress=b", want: "b:5"},
		{inLine: ";5", keys: "clientPort=5", want: "0.0.0.0:5"},
		{inLine: ";b:5", keys: "clientPort=5", want: "b:5"},
		{inLine: ";[::1]:5", keys: "clientPortAddress=::1", want: "[0:0:0:0:0:0:0:1]:5"},
		{inLine: ";127.0.0.1:5", keys: "clientPortAddress=localhost", want: "127.0.0.1:5"},
		{inLine: ";5", keys: "clientPort=6", refusal: "clientPort=6: the line of server 2 says 0.0.0.0:5"},
		{inLine: ";5", keys: "clientPortAddress=localhost", refusal: "clientPortAddress=localhost: the line"},
		{inLine: ";127.0.0.1:5", keys: "clientPortAddress=127.0.0.2", refusal: "make the two agree"},
	} {
		inFolder(t, "dataDir=data\nserver.1=a:1:2\nserver.2=b:1:2"+c.inLine+"\n"+c.keys)
		if c.refusal != "" {
			wantRefusal(t, c.refusal)
		} else if config, _ := load(t); config.Self.Client.String() != c.want {
			t.Errorf("%+v: got %s", c, config.Self.Client)
		}
	}
}

func TestVersionComesFromTheFileName(t *testing.T) {
	for name, want := range map[string]wire.Zxid{
		"zoo.cfg.dynamic.20000001a": 0x20000001a, "zoo.cfg.dynamic": 0, "zoo.cfg.dynamic.next": 0, "face": 0, "servers.db": 0,
	} {
		inFolder(t, "dataDir=data\ndynamicConfigFile="+name)
		write(t, name, three+"version=5\n")
		c, warnings := load(t)
		wantWarnings(t, warnings, name+":4: version has no effect")
		if c.Membership.Version != want || len(c.Membership.Members) != 3 {
			t.Errorf("%s gives %v", name, c.Membership)
		}
	}
}
