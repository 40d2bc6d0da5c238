package store

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/gofrs/flock"

	"github.com/starling-sim/starling/internal/refusal"
)

const (
	formatVersion = 1
	formatLine    = "starling data %d\n"

	formatName   = "format"
	lockName     = "lock"
	blobsName    = "blobs"
	recordName   = "record"
	previousName = "record.previous"
	// The name is distinctive because Open deletes whatever matches it.
	tempPattern = ".starling-partial-*"
)

// Folder is a [Store] on disk. It leaves files that it does not know alone.
type Folder struct {
	dir        string
	lock       *flock.Flock
	spilt      *Memory
	createTemp func() (tempFile, error) // replaced by tests, to make the disk fail
	recordMu   sync.Mutex

	// moveMu keeps renames and removals of blobs in step with onDisk. It is
	// apart from mu so that Has never waits for the disk.
	moveMu sync.Mutex
	mu     sync.Mutex
	onDisk map[Hash]bool
}

// Open opens the data folder dir for this process alone, making it if absent.
func Open(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, refusal.New("cannot make the data folder: %w: choose another with --data", err)
	}
	f := &Folder{dir: dir, lock: flock.New(filepath.Join(dir, lockName)), spilt: NewMemory(), onDisk: map[Hash]bool{}}
	f.createTemp = func() (tempFile, error) { return os.CreateTemp(dir, tempPattern) }
	switch locked, err := f.lock.TryLock(); {
	case err != nil:
		return nil, refusal.New("cannot lock the data folder %s: %w: choose another with --data", dir, err)
	case !locked:
		return nil, refusal.New("the data folder %s is in use by another daemon: give each its own with --data", dir)
	}
	if err := f.prepare(); err != nil {
		f.Close()
		return nil, fmt.Errorf("data folder %s: %w", dir, err)
	}
	return f, nil
}

// Close releases the folder for another daemon.
func (f *Folder) Close() error { return f.lock.Close() }

func (f *Folder) prepare() error {
	if err := f.checkFormat(); err != nil {
		return err
	}
	blobs := filepath.Join(f.dir, blobsName)
	if err := os.MkdirAll(blobs, 0o700); err != nil {
		return err
	}
	if err := os.Chmod(f.dir, 0o700); err != nil {
		return err
	}
	leftovers, err := fs.Glob(os.DirFS(f.dir), tempPattern)
	if err != nil {
		return err
	}
	for _, name := range leftovers {
		os.Remove(filepath.Join(f.dir, name))
	}
	entries, err := os.ReadDir(blobs)
	if err != nil {
		return err
	}
	for _, e := range entries {
		if b, err := hex.DecodeString(e.Name()); err == nil && len(b) == sha256.Size {
			f.onDisk[Hash(b)] = true
		}
	}
	return SyncFolder(f.dir)
}

func (f *Folder) checkFormat() error {
	path := filepath.Join(f.dir, formatName)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		temp, err := f.writeTemp(fmt.Appendf(nil, formatLine, formatVersion))
		if err != nil {
			return err
		}
		return install(temp, path)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	var version int
	if _, err := fmt.Fscanf(file, formatLine, &version); err != nil || version < 1 {
		return refusal.New("its file %q is not Starling's: choose another folder with --data", formatName)
	}
	if version > formatVersion {
		return refusal.New("it has format %d but this build reads only up to %d: use a newer Starling, or another folder", version, formatVersion)
	}
	return nil
}

func (f *Folder) path(h Hash) string { return filepath.Join(f.dir, blobsName, h.String()) }

func (f *Folder) mark(h Hash, present bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if present {
		f.onDisk[h] = true
	} else {
		delete(f.onDisk, h)
	}
}

type fileBlob struct {
	*os.File
	info fs.FileInfo
}

func (b fileBlob) Size() int64 { return b.info.Size() }

func openFile(path string) (fileBlob, error) {
	file, err := os.Open(path)
	if err != nil {
		return fileBlob{}, err
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return fileBlob{}, err
	}
	return fileBlob{file, info}, nil
}

// Open implements [Store].
func (f *Folder) Open(h Hash) (Blob, error) {
	if b, err := f.spilt.Open(h); err == nil {
		return b, nil
	}
	b, err := openFile(f.path(h))
	if err != nil {
		if errors.Is(err, fs.ErrNotExist) {
			f.discard(h, nil)
		}
		return nil, err
	}
	return b, nil
}

// Has implements [Store].
func (f *Folder) Has(h Hash) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.onDisk[h] || f.spilt.Has(h)
}

// Verify implements [Store].
func (f *Folder) Verify(h Hash) bool {
	if f.spilt.Verify(h) {
		return true
	}
	b, err := openFile(f.path(h))
	if err != nil {
		f.discard(h, nil)
		return false
	}
	defer b.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, Reader(b)); err != nil || Hash(sum.Sum(nil)) != h {
		f.discard(h, b.info)
		return false
	}
	return true
}

// discard forgets a blob that was found missing or bad, unless a fresh copy has
// been committed since.
func (f *Folder) discard(h Hash, bad fs.FileInfo) {
	f.moveMu.Lock()
	defer f.moveMu.Unlock()
	if now, err := os.Stat(f.path(h)); err == nil {
		if bad == nil || !os.SameFile(now, bad) {
			return
		}
		os.Remove(f.path(h))
	}
	f.mark(h, false)
}

// Prune implements [Store].
func (f *Folder) Prune(keep map[Hash]bool) {
	f.spilt.Prune(keep)
	f.moveMu.Lock()
	defer f.moveMu.Unlock()
	// Every writer of onDisk holds moveMu, so reading it needs no more.
	for h := range f.onDisk {
		if keep[h] {
			continue
		}
		if err := os.Remove(f.path(h)); err == nil || errors.Is(err, fs.ErrNotExist) {
			f.mark(h, false)
		}
	}
}
