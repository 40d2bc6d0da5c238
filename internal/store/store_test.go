package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Folder {
	t.Helper()
	f, err := Open(dir)
	must(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func put(t *testing.T, s Store, text string, spill bool) Hash {
	t.Helper()
	h, size, err := Put(s, iotest.OneByteReader(strings.NewReader(text)), spill)
	if err != nil || h != sha256.Sum256([]byte(text)) || size != int64(len(text)) {
		t.Fatalf("Put(%q) = %v, %d, %v", text, h, size, err)
	}
	return h
}

func wantBlob(t *testing.T, s Store, text string) {
	t.Helper()
	h := sha256.Sum256([]byte(text))
	b, err := s.Open(h)
	must(t, err)
	defer b.Close()
	if got, err := io.ReadAll(Reader(b)); err != nil || string(got) != text || !s.Has(h) || !s.Verify(h) {
		t.Fatalf("read %q, %v; want %q, present and sound", got, err, text)
	}
}

func wantRecord(t *testing.T, s Store, text string) {
	t.Helper()
	if got, err := s.LoadRecord(); err != nil || string(got) != text {
		t.Fatalf("record %q, %v; want %q", got, err, text)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("error %v; want one with %q", err, text)
	}
}

func eachStore(t *testing.T, test func(t *testing.T, s Store, corrupt func(Hash))) {
	t.Run("folder", func(t *testing.T) {
		f := open(t, t.TempDir())
		test(t, f, func(h Hash) { must(t, os.Truncate(f.path(h), 1)) })
	})
	t.Run("memory", func(t *testing.T) {
		m := NewMemory()
		test(t, m, m.Corrupt)
	})
}

func TestBlobLifetime(t *testing.T) {
	eachStore(t, func(t *testing.T, s Store, corrupt func(Hash)) {
		kept, pruned, damaged := put(t, s, "", false), put(t, s, "pruned", false), put(t, s, "damaged", false)
		corrupt(damaged)
		if s.Verify(damaged) || s.Has(damaged) {
			t.Error("a damaged blob survived Verify")
		}
		held, err := s.Open(pruned)
		must(t, err)
		defer held.Close()
		w, err := s.Create(false)
		must(t, err)
		fmt.Fprint(w, "late")
		if h, _ := w.Sum(); s.Has(h) {
			t.Error("a blob is visible before Commit")
		}
		s.Prune(map[Hash]bool{kept: true})
		must(t, w.Commit())
		w.Abort()
		wantBlob(t, s, "")
		wantBlob(t, s, "late")
		if _, err := s.Open(pruned); !errors.Is(err, fs.ErrNotExist) || s.Has(pruned) {
			t.Errorf("opening a pruned blob: %v", err)
		}
		must(t, iotest.TestReader(Reader(held), []byte("pruned")))
	})
}

func TestConcurrentUse(t *testing.T) {
	eachStore(t, func(t *testing.T, s Store, _ func(Hash)) {
		keep := map[Hash]bool{sha256.Sum256([]byte("0")): true}
		var wg sync.WaitGroup
		for i := range 8 {
			wg.Go(func() {
				h, _, err := Put(s, strings.NewReader(fmt.Sprint(i%3)), false)
				s.Verify(h)
				s.Prune(keep)
				if err := errors.Join(err, s.SaveRecord([]byte("record"))); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		wantBlob(t, s, "0")
		wantRecord(t, s, "record")
	})
}

// crampedFile takes room bytes, and can never be synced.
type crampedFile struct {
	tempFile
	room int
}

func (c *crampedFile) Write(p []byte) (int, error) {
	if c.room -= len(p); c.room < 0 {
		return 0, syscall.ENOSPC
	}
	return c.tempFile.Write(p)
}

func (c *crampedFile) Sync() error { return syscall.ENOSPC }

func TestFullDisk(t *testing.T) {
	check := func(s Store, fill func()) {
		must(t, s.SaveRecord([]byte("good")))
		fill()
		if _, _, err := Put(s, strings.NewReader("a shard"), false); !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("without spill: %v", err)
		}
		h := put(t, s, "a shard", true)
		wantBlob(t, s, "a shard")
		w, err := s.Create(true)
		must(t, err)
		_, err = w.Write([]byte("a shard"))
		must(t, errors.Join(err, w.Commit()))
		wantError(t, w.Spilt(), "no space")
		wantError(t, s.SaveRecord([]byte("lost")), "no space")
		wantRecord(t, s, "good")
		if s.Prune(nil); s.Has(h) {
			t.Error("a spilt blob survived Prune")
		}
	}
	m := NewMemory()
	check(m, func() { m.SetFull(true) })
	for _, room := range []int{-1, 0, 3, 100} {
		f := open(t, t.TempDir())
		create := f.createTemp
		check(f, func() {
			f.createTemp = func() (tempFile, error) {
				if room < 0 {
					return nil, syscall.ENOSPC
				}
				file, err := create()
				return &crampedFile{file, room}, err
			}
		})
		if left, _ := filepath.Glob(filepath.Join(f.dir, tempPattern)); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	}
}

func TestRecordFallsBack(t *testing.T) {
	f := open(t, t.TempDir())
	if b, err := f.LoadRecord(); b != nil || err != nil {
		t.Fatalf("an empty folder has record %q, %v", b, err)
	}
	latest := filepath.Join(f.dir, recordName)
	must(t, f.SaveRecord([]byte("first")))
	for range 2 {
		must(t, f.SaveRecord([]byte("next")))
		wantRecord(t, f, "next")
		must(t, os.Truncate(latest, recordOverhead))
		wantRecord(t, f, "first")
	}
	must(t, os.WriteFile(latest, encodeRecord(recordVersion+1, nil), 0o600))
	_, err := f.LoadRecord()
	wantError(t, err, "newer Starling")
	must(t, os.Truncate(latest, 0))
	must(t, os.Truncate(filepath.Join(f.dir, previousName), 5))
	_, err = f.LoadRecord()
	wantError(t, err, "corrupt")
}

func TestOpen(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "data")
	f := open(t, dir)
	if info, err := os.Stat(dir); err != nil || info.Mode().Perm() != 0o700 {
		t.Fatalf("folder %v, %v", info, err)
	}
	_, err := Open(dir)
	wantError(t, err, "in use by another daemon")
	put(t, f, "lasting", false)
	leftover, err := f.writeTemp([]byte("half"))
	must(t, err)
	must(t, f.Close())

	f = open(t, dir)
	wantBlob(t, f, "lasting")
	if _, err := os.Stat(leftover); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a temporary file survived: %v", err)
	}
	must(t, f.Close())
	for text, want := range map[string]string{"starling data 2\n": "newer Starling", "A4\n": "not Starling's"} {
		must(t, os.WriteFile(filepath.Join(dir, formatName), []byte(text), 0o600))
		_, err = Open(dir)
		wantError(t, err, want)
	}
}

func TestVersion1Folder(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	f := open(t, dir)
	wantBlob(t, f, "a shard\n")
	wantRecord(t, f, "second")
	must(t, os.Remove(filepath.Join(dir, recordName)))
	wantRecord(t, f, "first")
}

func FuzzDecodeRecord(f *testing.F) {
	f.Add([]byte{})
	f.Add(encodeRecord(1, []byte("record")))
	f.Add(encodeRecord(2, nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		if payload, err := decodeRecord(b); err == nil && !bytes.Equal(encodeRecord(recordVersion, payload), b) {
			t.Error("accepted bytes that were never written")
		}
		if payload, err := decodeRecord(encodeRecord(recordVersion, b)); err != nil || !bytes.Equal(payload, b) {
			t.Errorf("round trip gave %q, %v", payload, err)
		}
	})
}
