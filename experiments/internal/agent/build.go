package agent

import (
	"bufio"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"runtime"
	"strings"
)

// greeting begins an agent's first line, which is text so that any two builds can read it.
const greeting = "zklab-agent "

// chatterBytesMax bounds what a login shell may print before the greeting.
const chatterBytesMax = 64 << 10

// Build tells binaries of zklab apart.
type Build struct {
	Version, Platform string
	// Checksum is of the file, since all builds of a changed work tree have one version.
	Checksum uint32
}

// OwnBuild describes this process's binary, whose version is given.
func OwnBuild(version string) (Build, error) {
	b := Build{Platform: runtime.GOOS + "/" + runtime.GOARCH}
	b.Version, _, _ = strings.Cut(version, " ")
	path, err := os.Executable()
	if err != nil {
		return b, err
	}
	file, err := os.Open(path)
	if err != nil {
		return b, err
	}
	defer file.Close()
	sum := crc32.NewIEEE()
	_, err = io.Copy(sum, file)
	b.Checksum = sum.Sum32()
	return b, err
}

// Matches reports whether two binaries came from the same source, as far as that shows.
func (b Build) Matches(other Build) bool {
	return b.Version == other.Version && (b.Platform != other.Platform || b.Checksum == other.Checksum)
}

func (b Build) String() string {
	return fmt.Sprintf("%s for %s with checksum %08x", b.Version, b.Platform, b.Checksum)
}

func greet(out io.Writer, version string) error {
	b, err := OwnBuild(version)
	if err != nil {
		return err
	}
	text, _ := json.Marshal(b) // Text and a number cannot fail.
	_, err = fmt.Fprintf(out, "\n%s%s\n", greeting, text)
	return err
}

func readGreeting(in *bufio.Reader) (b Build, err error) {
	for read := 0; read < chatterBytesMax; {
		line, err := in.ReadSlice('\n')
		if text, ok := strings.CutPrefix(string(line), greeting); ok {
			return b, json.Unmarshal([]byte(text), &b)
		}
		if read += len(line); err != nil && len(line) == 0 {
			return b, err
		}
	}
	return b, fmt.Errorf("it printed %d KiB, and no greeting", chatterBytesMax>>10)
}
