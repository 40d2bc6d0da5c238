package store

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"syscall"
)

var errFull = fmt.Errorf("write: %w", syscall.ENOSPC)

// Memory is a [Store] that needs no disk, and fails on request.
type Memory struct {
	mu     sync.Mutex
	blobs  map[Hash][]byte // never changed in place: open Blobs share the bytes
	record []byte
	full   bool
}

// NewMemory returns an empty store.
func NewMemory() *Memory { return &Memory{blobs: map[Hash][]byte{}} }

// SetFull makes the store behave like a full disk: SaveRecord fails, and so do
// Write and Commit on blobs created without spill.
func (m *Memory) SetFull(full bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.full = full
}

// Corrupt damages a blob, if it is present.
func (m *Memory) Corrupt(h Hash) {
	m.mu.Lock()
	defer m.mu.Unlock()
	b, ok := m.blobs[h]
	if !ok {
		return
	}
	if b = bytes.Clone(b); len(b) == 0 {
		b = []byte{0}
	}
	b[len(b)/2]++ // Unlike a flip, a second call does not mend it.
	m.blobs[h] = b
}

// Hashes lists the blobs in order.
func (m *Memory) Hashes() []Hash {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.SortedFunc(maps.Keys(m.blobs), func(a, b Hash) int { return bytes.Compare(a[:], b[:]) })
}

func (m *Memory) get(h Hash) ([]byte, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	b, ok := m.blobs[h]
	return b, ok
}

func (m *Memory) add(h Hash, b []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.blobs[h] = b
}

func (m *Memory) remove(h Hash) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.blobs, h)
}

type memoryBlob struct{ *bytes.Reader }

func (memoryBlob) Close() error { return nil }

// Open implements [Store].
func (m *Memory) Open(h Hash) (Blob, error) {
	b, ok := m.get(h)
	if !ok {
		return nil, &fs.PathError{Op: "open", Path: h.String(), Err: fs.ErrNotExist}
	}
	return memoryBlob{bytes.NewReader(b)}, nil
}

// Has implements [Store].
func (m *Memory) Has(h Hash) bool {
	_, ok := m.get(h)
	return ok
}

// Verify implements [Store].
func (m *Memory) Verify(h Hash) bool {
	b, ok := m.get(h)
	if ok && sha256.Sum256(b) != h {
		m.remove(h)
		return false
	}
	return ok
}

// Prune implements [Store].
func (m *Memory) Prune(keep map[Hash]bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.blobs, func(h Hash, _ []byte) bool { return !keep[h] })
}

// SaveRecord implements [Store].
func (m *Memory) SaveRecord(payload []byte) error {
	if err := checkRecordSize(payload); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.full {
		return errFull
	}
	m.record = append([]byte{}, payload...)
	return nil
}

// LoadRecord implements [Store].
func (m *Memory) LoadRecord() ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return bytes.Clone(m.record), nil
}

// Create implements [Store].
func (m *Memory) Create(spill bool) (Writer, error) {
	return &memoryWriter{store: m, spill: spill}, nil
}

type memoryWriter struct {
	store *Memory
	spill bool
	data  []byte
	err   error
	spilt error
}

func (w *memoryWriter) check() error {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	if w.store.full && w.spill {
		w.spilt = errFull
	} else if w.store.full && w.err == nil {
		w.err = errFull
	}
	return w.err
}

func (w *memoryWriter) Write(p []byte) (int, error) {
	if err := w.check(); err != nil {
		return 0, err
	}
	w.data = append(w.data, p...)
	return len(p), nil
}

func (w *memoryWriter) Sum() (Hash, int64) { return sha256.Sum256(w.data), int64(len(w.data)) }

func (w *memoryWriter) Spilt() error { return w.spilt }

func (w *memoryWriter) Commit() error {
	defer w.Abort()
	if err := w.check(); err != nil {
		return err
	}
	w.store.add(sha256.Sum256(w.data), w.data)
	return nil
}

func (w *memoryWriter) Abort() { w.err = errFinished }
