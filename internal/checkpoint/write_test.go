package checkpoint

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func nameOf(blob string) string { return fmt.Sprintf("%s/%x", blobsName, sha256.Sum256([]byte(blob))) }

// save writes a folder from pairs of a name and its text, and then fails with err.
func save(dir string, err error, files ...string) error {
	return Write(dir, func(put func(string, func(io.Writer) error) error) error {
		for i := 0; i < len(files); i += 2 {
			if err := put(files[i], func(w io.Writer) error { _, err := io.WriteString(w, files[i+1]); return err }); err != nil {
				return err
			}
		}
		return err
	})
}

func TestOnlyAWholeCheckpointReplacesAnother(t *testing.T) {
	dir, cut := filepath.Join(t.TempDir(), "saved"), errors.New("cut short")
	holds := func(name, want string) {
		t.Helper()
		if got, _ := os.ReadFile(filepath.Join(dir, name)); string(got) != want {
			t.Errorf("%s holds %q, not %q", name, got, want)
		}
	}
	if err := save(dir, cut); !errors.Is(err, cut) || Exists(dir) {
		t.Fatalf("a failed request gave %v, and a folder: %v", err, Exists(dir))
	}
	if err := save(dir, nil, nameOf("a"), "a", manifestName, "first"); err != nil {
		t.Fatal(err)
	}
	if save(dir, cut, nameOf("b"), "b", manifestName, "sec") == nil || save(dir, nil, nameOf("a"), "damaged", manifestName, "second") == nil {
		t.Error("a bad download passed for a checkpoint")
	}
	holds(manifestName, "first")
	holds(nameOf("a"), "a")

	notes := filepath.Join(blobsName, "notes.txt")
	if err := errors.Join(os.WriteFile(filepath.Join(dir, notes), []byte("mine"), 0o600), save(dir, nil, nameOf("c"), "c", manifestName, "third")); err != nil {
		t.Fatal(err)
	}
	holds(manifestName, "third")
	holds(nameOf("c"), "c")
	holds(nameOf("a"), "")
	holds(nameOf("b"), "")
	holds(notes, "mine")
}
