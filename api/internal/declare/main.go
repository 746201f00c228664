// Declare writes the API of each public package as a Go package of declarations alone.
//
//	declare MODULE OUT
//
// MODULE is a checkout of zklab, and OUT the folder to write.
//
// apidiff compares two such sets. Its own export data would be large, and tied to one version
// of Go. It also takes a type behind an alias to another package on trust, by its name, and
// so would miss a method removed from results.Run. Here such a type is declared in place.
package main

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: declare MODULE OUT")
	}
	packages, err := load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	out := os.Args[2]
	homes := findHomes(packages)
	for _, pkg := range packages {
		source, err := declare(pkg, homes)
		if err != nil {
			log.Fatal(err)
		}
		dir := filepath.Join(out, strings.TrimPrefix(pkg.Path(), module))
		if err := os.MkdirAll(dir, 0o777); err != nil {
			log.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, "api.go"), source, 0o666); err != nil {
			log.Fatal(err)
		}
	}
}

const module = "zklab"

// root is where a set of declarations compiles. apidiff needs both sets to have the same import paths.
const root = module + "/api/_compared"

func inModule(pkg *types.Package) bool { return strings.HasPrefix(pkg.Path(), module+"/") }

func isInternal(importPath string) bool { return strings.Contains(importPath+"/", "/internal/") }

// load returns the packages that another module can import, and that export something.
func load(dir string) (public []*types.Package, _ error) {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", "./...")
	list.Dir = dir
	list.Stderr = os.Stderr
	output, err := list.Output()
	if err != nil {
		return nil, err
	}
	exports := map[string]string{}
	var paths []string
	for line := range strings.Lines(string(output)) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		importPath, name := fields[0], fields[1]
		exports[importPath] = fields[2]
		if strings.HasPrefix(importPath, module+"/") && !isInternal(importPath) && name != "main" {
			paths = append(paths, importPath)
		}
	}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(importPath string) (io.ReadCloser, error) {
		return os.Open(exports[importPath])
	})
	for _, importPath := range paths {
		pkg, err := imports.Import(importPath)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(pkg.Scope().Names(), token.IsExported) {
			public = append(public, pkg)
		}
	}
	return public, nil
}

// findHomes returns, for each internal type that has a public alias, the alias under which it is declared.
// Of several, that is the one with the type's own name.
func findHomes(packages []*types.Package) map[types.Object]types.Object {
	homes := map[types.Object]types.Object{}
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			alias, isType := pkg.Scope().Lookup(name).(*types.TypeName)
			if !isType || !alias.Exported() {
				continue
			}
			named, isNamed := types.Unalias(alias.Type()).(*types.Named)
			if !isNamed || named.Obj().Pkg() == nil || !isInternal(named.Obj().Pkg().Path()) {
				continue
			}
			if target := named.Obj(); homes[target] == nil || target.Name() == name {
				homes[target] = alias
			}
		}
	}
	return homes
}
