package zookey

import (
	"strings"
	"testing"
)

func TestEachKeyIsListedOnce(t *testing.T) {
	for _, k := range All() {
		if found, _ := Find(k.Name); found != k {
			t.Errorf("%+v is found as %+v", k, found)
		}
	}
}

func TestKeysAreFoundInAnyLetterCase(t *testing.T) {
	for typed, want := range map[string]string{
		"MAXCNXNS": "maxCnxns", "authprovider.sasl": "authProvider.sasl", "Server.12": "server.12",
		"ssl.quorum.keystore.type": "ssl.quorum.keyStore.type", "server": "", "server1": "", "ulimit": "",
	} {
		if k, _ := Find(typed); k.Name != want {
			t.Errorf("%s: got %q, want %q", typed, k.Name, want)
		}
	}
}

func TestOnlySlipsGetAGuess(t *testing.T) {
	for typed, want := range map[string]string{
		"sever.2": "server.2", "server3": "server.3", "maxCnxn": "maxCnxns", "jute.maxbufer": "jute.maxbuffer",
		"leader.handoff": "leaderHandoff", "syncEnable": "syncEnabled",
		"ulimit": "", "myid": "", "heapSize": "", "logDir": "", "clientHost": "", "server_id": "", "port": "",
		"sessionTimeout": "", "maxConnections": "", "timeout": "", "user": "", "tickRate": "", "init": "",
	} {
		if got := strings.Join(Meant(typed), " "); got != want {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}
