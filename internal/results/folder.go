package results

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/zeebo/xxh3"

	"github.com/starling-sim/starling/internal/refusal"
)

const (
	ownDir     = ".starling-results"
	ledgerFile = ownDir + "/ledger"
	lockFile   = ownDir + "/lock"
	stageDir   = ownDir + "/new"

	// summaryFile goes first and comes last, so a folder that has it is whole.
	summaryFile = "summary.json"
	lockRetry   = 50 * time.Millisecond
)

// resultName matches whatever a reader would take for a result.
var resultName = regexp.MustCompile(`^(summary\.json|scenario\.toml|report\.html|` +
	`(series|entities|cells|snapshots/(entities|cells)-\d+)\.(csv|parquet))$`)

// Check makes the folder, and refuses one in which results could not be put, or would
// displace or pass for files that are not Starling's. Call it before the run.
func Check(dir string) error {
	root, err := openRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for _, name := range []string{"snapshots", "inputs"} {
		if info, err := root.Lstat(name); err == nil && !info.IsDir() {
			return inTheWay(dir, name)
		}
	}
	written := readLedger(root)
	for _, folder := range []string{".", "snapshots"} {
		entries, _ := fs.ReadDir(root.FS(), folder)
		for _, entry := range entries {
			if name := path.Join(folder, entry.Name()); resultName.MatchString(name) && written[name] == nil {
				return inTheWay(dir, name)
			}
		}
	}
	err = root.MkdirAll(ownDir, 0o777)
	if err == nil {
		err = root.WriteFile(lockFile, nil, 0o666)
	}
	return unusable(dir, err)
}

func inTheWay(dir, name string) error {
	return refusal.New("%s has the name of a result, but Starling did not write it there: move it, or choose another --out",
		filepath.Join(dir, name))
}

func unusable(dir string, err error) error {
	if err == nil {
		return nil
	}
	return refusal.New("cannot write results in %s: %w: choose another --out", dir, err)
}

func openRoot(dir string) (*os.Root, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, unusable(dir, err)
	}
	root, err := os.OpenRoot(dir)
	return root, unusable(dir, err)
}

func readLedger(root *os.Root) ledger {
	file, err := root.Open(ledgerFile)
	if err != nil {
		return ledger{}
	}
	defer file.Close()
	text, _ := io.ReadAll(io.LimitReader(file, ledgerBytesMax))
	return parseLedger(text)
}

// Folder gathers the files of one run out of sight, until Commit.
type Folder struct {
	root  *os.Root
	lock  *flock.Flock
	added ledger
}

// Open takes a folder, waiting while another process is writing results in it.
func Open(ctx context.Context, dir string) (*Folder, error) {
	root, err := openRoot(dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{root, flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o666)), ledger{}}
	if err = root.MkdirAll(ownDir, 0o777); err == nil {
		_, err = f.lock.TryLockContext(ctx, lockRetry)
	}
	if err == nil {
		err = root.RemoveAll(stageDir) // A process that was killed may have left one.
	}
	if err != nil {
		f.Close()
		return nil, fmt.Errorf("cannot write results in %s: %w", dir, err)
	}
	return f, nil
}

// Add writes a file, whose name is a path within the folder with forward slashes.
func (f *Folder) Add(name string, write func(io.Writer) error) error {
	if !validName(name) || f.added[name] != nil {
		return fmt.Errorf("%q is no name for a result, or is taken", name)
	}
	sum, err := f.stage(path.Join(stageDir, name), write)
	if err != nil {
		return fmt.Errorf("writing results in %s: %w", f.root.Name(), err)
	}
	f.added[name] = []uint64{sum}
	return nil
}

func (f *Folder) stage(name string, write func(io.Writer) error) (sum uint64, err error) {
	if err := f.root.MkdirAll(path.Dir(name), 0o777); err != nil {
		return 0, err
	}
	file, err := f.root.Create(name)
	if err != nil {
		return 0, err
	}
	hash := xxh3.New()
	buffer := bufio.NewWriterSize(io.MultiWriter(file, hash), 64<<10)
	if err = write(buffer); err == nil {
		err = buffer.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	return hash.Sum64(), errors.Join(err, file.Close())
}

// Commit puts the added files in the place of the last run's. Any that the user has
// changed or put in the way is renamed, with a note for the user.
func (f *Folder) Commit() (notes []string, err error) {
	// Whenever this is cut short, the ledger knows every file of either run.
	both := readLedger(f.root)
	for name, sums := range f.added {
		both[name] = append(both[name], sums...)
	}
	if err := f.writeLedger(both); err != nil {
		return nil, err
	}
	for _, name := range summaryFirst(both) {
		kept, err := f.vacate(name, both[name])
		if err != nil {
			return notes, err
		}
		if kept != "" {
			notes = append(notes, fmt.Sprintf("%s was not as Starling left it, so it is kept as %s",
				filepath.Join(f.root.Name(), name), path.Base(kept)))
		}
	}
	for _, name := range slices.Backward(summaryFirst(f.added)) {
		if err := f.root.MkdirAll(path.Dir(name), 0o777); err != nil {
			return notes, err
		}
		if err := f.root.Rename(path.Join(stageDir, name), name); err != nil {
			return notes, err
		}
	}
	return notes, f.writeLedger(f.added)
}

func summaryFirst(l ledger) []string {
	names := slices.Sorted(maps.Keys(l))
	if i := slices.Index(names, summaryFile); i >= 0 {
		return slices.Concat(names[i:i+1], names[:i], names[i+1:])
	}
	return names
}

func (f *Folder) writeLedger(l ledger) error {
	const staged = stageDir + "/" + ownDir
	if _, err := f.stage(staged, func(w io.Writer) error { _, err := w.Write(l.encode()); return err }); err != nil {
		return err
	}
	return f.root.Rename(staged, ledgerFile)
}

// vacate removes a file that has one of the checksums, and gives any other a new name.
func (f *Folder) vacate(name string, sums []uint64) (kept string, err error) {
	info, err := f.root.Lstat(name)
	if err != nil {
		return "", nil
	}
	if info.Mode().IsRegular() && f.unchanged(name, sums) {
		err := f.root.Remove(name)
		for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
			if info, err := f.root.Lstat(dir); err != nil || !info.IsDir() || f.root.Remove(dir) != nil {
				break
			}
		}
		return "", err
	}
	ext := path.Ext(name)
	for n := 1; ; n++ {
		kept = fmt.Sprintf("%s.kept-%d%s", strings.TrimSuffix(name, ext), n, ext)
		if _, err := f.root.Lstat(kept); err != nil && f.added[kept] == nil {
			return kept, f.root.Rename(name, kept)
		}
	}
}

func (f *Folder) unchanged(name string, sums []uint64) bool {
	file, err := f.root.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	hash := xxh3.New()
	_, err = io.Copy(hash, file)
	return err == nil && slices.Contains(sums, hash.Sum64())
}

// Close drops whatever was not committed, and lets go of the folder.
func (f *Folder) Close() {
	if f.lock.Locked() {
		_ = f.root.RemoveAll(stageDir) // The next Open tries again.
	}
	f.lock.Close()
	f.root.Close()
}
