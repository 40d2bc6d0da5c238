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

	"github.com/starling-sim/starling/internal/refusal"
)

// A record file is a version byte, the payload, and the SHA-256 of both. Every
// version must keep that frame, so that a newer record is told from a damaged one.
const (
	recordVersion  = 1
	recordOverhead = 1 + sha256.Size

	// RecordBytesMax bounds the record.
	RecordBytesMax = 64 << 20
)

var errCorrupt = errors.New("the record is corrupt")

func checkRecordSize(payload []byte) error {
	if len(payload) > RecordBytesMax {
		return fmt.Errorf("a record of %d bytes is over the limit of %d", len(payload), RecordBytesMax)
	}
	return nil
}

func encodeRecord(version byte, payload []byte) []byte {
	b := append(make([]byte, 0, recordOverhead+len(payload)), version)
	b = append(b, payload...)
	sum := sha256.Sum256(b)
	return append(b, sum[:]...)
}

func decodeRecord(b []byte) ([]byte, error) {
	if len(b) < recordOverhead {
		return nil, errCorrupt
	}
	body, stored := b[:len(b)-sha256.Size], b[len(b)-sha256.Size:]
	if sum := sha256.Sum256(body); !bytes.Equal(sum[:], stored) || body[0] == 0 {
		return nil, errCorrupt
	}
	if body[0] > recordVersion {
		return nil, refusal.New("the record has version %d but this build reads only up to %d: use a newer Starling, or another data folder",
			body[0], recordVersion)
	}
	return body[1:], nil
}

func readRecord(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	b, err := io.ReadAll(io.LimitReader(file, RecordBytesMax+recordOverhead))
	if err != nil {
		return nil, err
	}
	payload, err := decodeRecord(b)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return payload, nil
}

// SaveRecord implements [Store].
func (f *Folder) SaveRecord(payload []byte) error {
	if err := checkRecordSize(payload); err != nil {
		return err
	}
	f.recordMu.Lock()
	defer f.recordMu.Unlock()
	temp, err := f.writeTemp(encodeRecord(recordVersion, payload))
	if err != nil {
		return err
	}
	defer os.Remove(temp)
	// A damaged record must not displace a good predecessor. A crash between the
	// two renames leaves only the predecessor, which LoadRecord finds.
	latest := filepath.Join(f.dir, recordName)
	switch _, err := readRecord(latest); {
	case refusal.Is(err):
		return err
	case err == nil:
		if err := os.Rename(latest, filepath.Join(f.dir, previousName)); err != nil {
			return err
		}
	}
	return install(temp, latest)
}

// LoadRecord implements [Store].
func (f *Folder) LoadRecord() ([]byte, error) {
	f.recordMu.Lock()
	defer f.recordMu.Unlock()
	var damage error
	for _, name := range []string{recordName, previousName} {
		payload, err := readRecord(filepath.Join(f.dir, name))
		if err == nil || refusal.Is(err) {
			return payload, err
		}
		if damage == nil && !errors.Is(err, fs.ErrNotExist) {
			damage = fmt.Errorf("%w, and there is no good earlier one: remove the folder's record files to start afresh", err)
		}
	}
	return nil, damage
}
