// Package ansible has the playbooks that prepare hosts for zklab, so that the binary can write them out.
package ansible

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/goccy/go-yaml"

	"zklab/internal/atomicfile"
)

//go:embed ansible.cfg hosts.ini install.yml uninstall.yml roles
var files embed.FS

// Folder is what the playbook makes on each of a server's disks.
const Folder = "zklab"

const (
	defaultsFile = "roles/zklab/defaults/main.yml"
	// inventoryFile and settingsFile are the user's to change.
	inventoryFile, settingsFile = "hosts.ini", "ansible.cfg"
)

var defaults = sync.OnceValue(func() (values map[string]yaml.RawMessage) {
	text, _ := files.ReadFile(defaultsFile)
	_ = yaml.Unmarshal(text, &values) // Both are part of this build, and tested.
	return values
})

// Default returns the value that the playbook gives a plain variable that an inventory leaves out, or nothing.
func Default(variable string) (value string) {
	_ = yaml.Unmarshal(defaults()[variable], &value) // A list has no such value.
	return value
}

// Write puts the playbooks in dir, with a copy of the zklab binary for them to install.
// It keeps an inventory and settings that are there, and refuses to replace anything else but the binary.
func Write(dir, binary string) error {
	fresh := map[string][]byte{}
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, _ := files.ReadFile(name) // The walk has found it.
		path := filepath.Join(dir, name)
		switch old, err := os.ReadFile(path); {
		case errors.Is(err, fs.ErrNotExist):
			fresh[path] = text
		case err != nil:
			return err
		case !bytes.Equal(old, text) && name != inventoryFile && name != settingsFile:
			return fmt.Errorf("%s differs from this build's; remove it, or name another folder", path)
		}
		return nil
	})
	for path, text := range fresh {
		if err == nil {
			err = writeFile(path, text, 0o666)
		}
	}
	if err != nil || runtime.GOOS != "linux" {
		return err
	}
	program, err := os.ReadFile(binary)
	if err != nil {
		return err
	}
	return writeFile(filepath.Join(dir, "dist", "zklab-linux-"+runtime.GOARCH, "zklab"), program, 0o777)
}

func writeFile(path string, data []byte, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return atomicfile.Write(path, data, mode)
}
