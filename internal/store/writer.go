package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"path/filepath"
)

// tempFile is the part of *os.File that writing needs.
type tempFile interface {
	io.WriteCloser
	io.ReaderAt
	Sync() error
	Name() string
}

// fileWriter writes to a temporary file, or to memory once it has spilt.
type fileWriter struct {
	folder *Folder
	spill  bool
	file   tempFile // nil once spilt or finished
	memory []byte
	sum    hash.Hash
	size   int64
	err    error
	spilt  error
}

// Create implements [Store].
func (f *Folder) Create(spill bool) (Writer, error) {
	w := &fileWriter{folder: f, spill: spill, sum: sha256.New()}
	if file, err := f.createTemp(); err == nil {
		w.file = file
	} else if !spill {
		return nil, err
	} else {
		w.spilt = err
	}
	return w, nil
}

func (w *fileWriter) Write(p []byte) (int, error) {
	if w.file != nil {
		if _, err := w.file.Write(p); err != nil {
			w.err = w.leaveDisk(err)
		}
	}
	if w.err != nil {
		return 0, w.err
	}
	if w.file == nil {
		w.memory = append(w.memory, p...)
	}
	w.sum.Write(p)
	w.size += int64(len(p))
	return len(p), nil
}

// leaveDisk gives up the file after a failure, and returns nil if what it held
// is now in memory.
func (w *fileWriter) leaveDisk(cause error) error {
	defer w.dropFile()
	if !w.spill {
		return cause
	}
	w.memory, w.spilt = make([]byte, w.size), cause
	_, err := w.file.ReadAt(w.memory, 0)
	if h, _ := w.Sum(); err != nil || sha256.Sum256(w.memory) != h {
		return fmt.Errorf("%w, and what was written cannot be read back", cause)
	}
	return nil
}

func (w *fileWriter) dropFile() {
	if w.file != nil {
		w.file.Close()
		os.Remove(w.file.Name())
		w.file = nil
	}
}

func (w *fileWriter) Sum() (Hash, int64) { return Hash(w.sum.Sum(nil)), w.size }

func (w *fileWriter) Spilt() error { return w.spilt }

func (w *fileWriter) Commit() error {
	defer w.Abort()
	if w.err != nil {
		return w.err
	}
	h, _ := w.Sum()
	if w.file != nil {
		err := w.folder.commit(w.file, h)
		if err == nil {
			w.folder.spilt.remove(h)
			return nil
		}
		if err := w.leaveDisk(err); err != nil {
			return err
		}
	}
	w.folder.spilt.add(h, w.memory)
	return nil
}

func (w *fileWriter) Abort() {
	w.dropFile()
	w.memory, w.err = nil, errFinished
}

func (f *Folder) commit(file tempFile, h Hash) error {
	if err := file.Sync(); err != nil {
		return err
	}
	f.moveMu.Lock()
	defer f.moveMu.Unlock()
	if err := install(file.Name(), f.path(h)); err != nil {
		if !f.onDisk[h] {
			os.Remove(f.path(h))
		}
		return err
	}
	f.mark(h, true)
	return nil
}

// writeTemp returns the path of a synced temporary file that holds b.
func (f *Folder) writeTemp(b []byte) (string, error) {
	file, err := f.createTemp()
	if err != nil {
		return "", err
	}
	if _, err = file.Write(b); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		os.Remove(file.Name())
		return "", err
	}
	return file.Name(), nil
}

// install gives a synced file its lasting name.
func install(temp, path string) error {
	if err := os.Rename(temp, path); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(path))
}

// SyncFolder makes the names in a folder durable.
func SyncFolder(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer d.Close()
	return d.Sync()
}
