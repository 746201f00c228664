package membership

import (
	"strings"
	"testing"
)

var serverLines = map[string]string{
	"server.1=a:2888:3888":                     "server.1=a:2888:3888:participant",
	"5=a:1:2;3":                                "server.5=a:1:2:participant;0.0.0.0:3",
	"server.0 = a : 1 : 2 : OBSERVER ; b:3":    "server.0=a:1:2:observer;b:3",
	"server.1=0.0.0.0:1:2;":                    "server.1=0.0.0.0:1:2:participant",
	"server.2=[FD00::02]:1:65535;[::]:3":       "server.2=[fd00:0:0:0:0:0:0:2]:1:65535:participant;[0:0:0:0:0:0:0:0]:3",
	"server.9223372036854775807=[::1%lo0]:1:2": "server.9223372036854775807=[0:0:0:0:0:0:0:1%lo0]:1:2:participant",
}

func TestServerLinesPrintInOneForm(t *testing.T) {
	for line, want := range serverLines {
		if m, err := ParseMember(line); err != nil || m.String() != want {
			t.Errorf("%q gives %v, %v; want %s", line, m, err, want)
		}
	}
}

func wantError(t *testing.T, input any, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("%v: got %v, want an error with %q", input, err, part)
	}
}

func TestBadServerLines(t *testing.T) {
	for line, want := range map[string]string{
		"a:1:2":           `no "="`,
		"server.x=a:1:2":  "server id",
		"server.-1=a:1:2": "server id",
		"1=a:1":           "election port must follow",
		"1=a:1:1":         "must differ",
		"1=a:0:2":         "1 to 65535",
		"1=a:1:65536":     "1 to 65535",
		"1=a:1:2:leader":  "neither participant nor observer",
		"1=:1:2":          "no host name",
		"1=a b:1:2":       "no host name",
		"1=::1:1:2":       "brackets",
		"1=fd00::2:1:2":   "brackets",
		"1=a:1:2;::1:3":   "brackets",
		"1=[1.2.3.4]:1:2": "IPv6",
		"1=[::1:1:2":      "IPv6",
		"1=a:1:2|b:1:2":   "multiAddress",
		"1=a:1:2;b":       "1 to 65535",
		"1=a:1:2;b:3:4":   "client part",
	} {
		_, err := ParseMember(line)
		wantError(t, line, err, want)
	}
}

func TestDialAddress(t *testing.T) {
	for line, want := range map[string]string{"1=a:1:2;3": "a:3", "1=a:1:2;[::]:3": "a:3", "1=a:1:2;b:3": "b:3"} {
		if m, err := ParseMember(line); err != nil || m.DialAddress().String() != want {
			t.Errorf("%q gives %v, %v; want %s", line, m.DialAddress(), err, want)
		}
	}
}
