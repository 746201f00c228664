package agent

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"zklab/internal/zookey"
)

// fakeApache makes a release whose one class has some constants, and a Java that prints its arguments.
func fakeApache(t *testing.T, constants string) (*servers, Program) {
	t.Helper()
	home := t.TempDir()
	t.Setenv("JAVA_HOME", home)
	must(t, os.Mkdir(filepath.Join(home, "bin"), 0o700))
	must(t, os.Mkdir(filepath.Join(home, "lib"), 0o700))
	must(t, os.WriteFile(filepath.Join(home, "bin", "java"), []byte("#!/bin/sh\necho \"$@\" >arguments\n"), 0o700))
	jar, err := os.Create(filepath.Join(home, "lib", "zookeeper-3.5.0.jar"))
	must(t, err)
	archive := zip.NewWriter(jar)
	class, err := archive.Create("Main.class")
	must(t, err)
	fmt.Fprint(class, constants)
	must(t, archive.Close())
	must(t, jar.Close())
	s := newServers(site{Site: Site{DataDir: home, LogDir: home}})
	_, err = s.reserve(1)
	must(t, err)
	t.Cleanup(func() { must(t, s.remove()) })
	return s, Program{Apache: true, Path: home, JVMFlags: "-Dzookeeper.digest.enabled=false"}
}

func TestApacheGetsItsPropertiesAtEachStart(t *testing.T) {
	const config = "tickTime=5\njute.maxbuffer=4194304\ndigest.enabled=true\nssl.quorum.keyStore.password=secret\n"
	s, program := fakeApache(t, config)
	want := regexp.MustCompile(`=false -cp \S+ -Djute.maxbuffer=4194304 -Dzookeeper.digest.enabled=true org`)
	for _, config := range []string{config, ""} {
		must(t, s.start(Launch{ID: 1, Program: program, Config: config}))
		_, err := s.wait(1)
		must(t, err)
		got, err := os.ReadFile(filepath.Join(s.all[1].dir, "arguments"))
		must(t, err)
		if !want.Match(got) {
			t.Errorf("the arguments are %s", got)
		}
	}
}

func TestAKeyThatTheReleaseLacksIsRefused(t *testing.T) {
	s, program := fakeApache(t, "tickTime server.")
	err := s.start(Launch{ID: 1, Program: program, Config: "tickTime=5\nreplication=zab\nflushDelay=1\nserver.1=a:1:2\n"})
	if !strings.Contains(fmt.Sprint(err), "has no flushDelay; remove cluster.flushDelay") {
		t.Errorf("got %v", err)
	}
}

func TestTheListOfKeysAgreesWithDebiansApache(t *testing.T) {
	if _, err := os.Stat(filepath.Join(debianJars, "zookeeper-3.8.0.jar")); err != nil {
		t.Skip("Debian's Apache ZooKeeper 3.8.0 is not installed")
	}
	a, err := findJars("", debianJars)
	must(t, err)
	code := string(a.classes())
	ofOtherReleases := regexp.MustCompile(`certReload|fips-mode|serializeLast|maxConcurrentSnapshot|` +
		`sslProvider|clientHostnameVerification`)
	for _, k := range zookey.All() {
		constant := constantOf(k.Name)
		if k.Apache == zookey.Property {
			constant = zookey.Prefix + k.Name
		}
		if k.Apache != zookey.Nowhere && !strings.Contains(code, constant) && !ofOtherReleases.MatchString(k.Name) {
			t.Errorf("Apache does not read %s", constant)
		}
	}
	// These are for clients and tools, or only begin a name.
	others := strings.Fields(`client.secure clientCnxnSocket configuration controllerPort disableAutoWatchReset
		request.timeout sasl.client sasl.client.canonicalize.hostname sasl.client.username sasl.clientconfig
		server.principal server.realm version authProvider. ssl. ssl.quorum.`)
	// A constant follows its tag, 1, and its length.
	for _, match := range regexp.MustCompile(`(?s)\x01\x00(.)zookeeper\.([\w.-]+)`).FindAllStringSubmatch(code, -1) {
		name := match[2]
		isWhole := int(match[1][0]) == len(zookey.Prefix+name)
		if k, _ := zookey.Find(name); isWhole && k.Name != name && !slices.Contains(others, name) {
			t.Errorf("the list lacks %s", name)
		}
	}
}
