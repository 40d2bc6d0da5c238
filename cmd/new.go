package cmd

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"text/template"

	"github.com/spf13/cobra"
	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"

	"github.com/starling-sim/starling/internal/refusal"
)

const starlingModule = "github.com/starling-sim/starling"

//go:embed template
var moduleTemplates embed.FS

func newCommand() *cobra.Command {
	var source string
	command := &cobra.Command{
		Use:   "new DIR",
		Short: "Start a Go module with a model of your own",
		Long: `Start a Go module in DIR with a small model, a scenario, a test and a main.
Its binary has every command of this one. No file is ever overwritten.

The module builds against a clone of Starling, which its go.mod names.`,
		Example: "  starling new rumour --source ~/starling",
		Args:    oneArgument("DIR, where the module goes"),
		RunE: func(command *cobra.Command, args []string) error {
			dir, err := filepath.Abs(args[0])
			if err != nil {
				return err
			}
			clone, err := findCheckout(source)
			if err != nil {
				return err
			}
			name := moduleName(filepath.Base(dir))
			files, err := moduleFiles(name, clone)
			if err != nil {
				return err
			}
			if err := createFiles(dir, files); err != nil {
				return err
			}
			_, err = fmt.Fprintf(command.OutOrStdout(),
				"Made a module in %s, which builds against %s.\nThe rule is in model.go. In that folder:\n\n"+
					"  go test\n  go build\n  ./%s run scenario.toml --daemons 3 --out results\n",
				printable(dir), printable(clone.dir), name)
			return err
		},
	}
	command.Flags().StringVar(&source, "source", "", "the `CHECKOUT` of Starling to build against (default: the one around this folder or binary, or that it was built from)")
	return command
}

// checkout is a clone of Starling.
type checkout struct {
	dir string
	mod *modfile.File
	sum []byte
}

func openCheckout(dir string) (c checkout, err error) {
	if c.dir, err = filepath.Abs(dir); err != nil {
		return c, err
	}
	path := filepath.Join(c.dir, "go.mod")
	text, err := os.ReadFile(path)
	if err != nil {
		return c, err
	}
	if c.mod, err = modfile.Parse(path, text, nil); err != nil {
		return c, err
	}
	if c.mod.Module == nil || c.mod.Module.Mod.Path != starlingModule || c.mod.Go == nil {
		return c, fmt.Errorf("%s is another module's", path)
	}
	c.sum, err = os.ReadFile(filepath.Join(c.dir, "go.sum"))
	return c, err
}

func findCheckout(source string) (checkout, error) {
	if source != "" {
		c, err := openCheckout(source)
		if err != nil {
			return c, refusal.New("--source: %w: name the top folder of a clone of Starling", err)
		}
		return c, nil
	}
	// Any of these may be unknown, or relative in a trimmed build, and is then skipped.
	here, _ := os.Getwd()
	binary, _ := os.Executable()
	_, built, _, _ := runtime.Caller(0)
	for _, dir := range []string{here, binary, built} {
		for ; filepath.IsAbs(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			if c, err := openCheckout(dir); err == nil {
				return c, nil
			}
		}
	}
	return checkout{}, refusal.New("a model builds against Starling's source, and none is in sight: clone it, and name its folder with --source")
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

// moduleName makes a folder's name fit for a module, a binary and a model. Go reads
// a name such as v2 as a version, and the results folder would be in a binary's way.
func moduleName(folder string) string {
	name := strings.Trim(notInName.ReplaceAllString(strings.ToLower(folder), "-"), "-")
	_, version, _ := module.SplitPathVersion("example.com/" + name)
	if module.CheckPath("example.com/"+name) != nil || version != "" || name == "results" || name == "vendor" {
		return "simulation"
	}
	return name
}

// moduleFiles takes over the checkout's versions and checksums, so that the module
// builds at once, and without a network wherever the checkout does.
func moduleFiles(name string, clone checkout) (map[string][]byte, error) {
	mod := new(modfile.File)
	err := errors.Join(mod.AddModuleStmt("example.com/"+name), mod.AddGoStmt(clone.mod.Go.Version))
	if err != nil {
		return nil, err
	}
	required := []*modfile.Require{{Mod: module.Version{Path: starlingModule, Version: "v0.0.0"}}}
	for _, r := range clone.mod.Require {
		required = append(required, &modfile.Require{Mod: r.Mod, Indirect: true})
	}
	if err := mod.AddReplace(starlingModule, "", clone.dir, ""); err != nil {
		return nil, err
	}
	mod.SetRequireSeparateIndirect(required)
	files := map[string][]byte{"go.mod": modfile.Format(mod.Syntax), "go.sum": clone.sum}
	for _, t := range template.Must(template.ParseFS(moduleTemplates, "template/*")).Templates() {
		var text bytes.Buffer
		if err := t.Execute(&text, struct{ Name string }{name}); err != nil {
			return nil, err
		}
		files[strings.TrimSuffix(t.Name(), ".tmpl")] = text.Bytes()
	}
	return files, nil
}

// createFiles writes all the files or none, and replaces nothing.
func createFiles(dir string, files map[string][]byte) (err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return refusal.New("cannot make the module's folder: %w: name another", err)
	}
	var made []string
	defer func() {
		for _, path := range made {
			if err != nil {
				os.Remove(path)
			}
		}
	}()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		path := filepath.Join(dir, name)
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			return refusal.New("%s exists already: name a new or empty folder", path)
		} else if err != nil {
			return refusal.New("%w: name a folder that you can write to", err)
		}
		made = append(made, path)
		_, err = file.Write(files[name])
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
	}
	return nil
}
