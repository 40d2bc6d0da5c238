package p2p

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// A frame is a big-endian length and then that many bytes.
const (
	headerBytes = 4
	// A read buffer starts at bufferBytesMin and doubles as bytes arrive. One
	// that is over bufferBytesKept is let go after use.
	bufferBytesMin  = 4 << 10
	bufferBytesKept = 16 << 20
)

var errOversized = errors.New("oversized frame")

func appendHeader(b []byte, size int) []byte { return binary.BigEndian.AppendUint32(b, uint32(size)) }

type frameReader struct {
	r      io.Reader
	header [headerBytes]byte
	buffer []byte
}

// next returns a frame that is valid until the next call. It gives io.EOF only between frames.
func (f *frameReader) next(bytesMax uint32) ([]byte, error) {
	if _, err := io.ReadFull(f.r, f.header[:]); err != nil {
		return nil, err
	}
	claimed := binary.BigEndian.Uint32(f.header[:])
	if claimed > bytesMax {
		return nil, fmt.Errorf("%w: %d bytes, and the limit is %d", errOversized, claimed, bytesMax)
	}
	size, b := int(claimed), f.buffer[:0]
	for len(b) < size {
		if len(b) == cap(b) {
			// A little to spare saves growing again for a slightly larger frame.
			b = append(make([]byte, 0, max(bufferBytesMin, min(2*len(b), size+size/8))), b...)
		}
		got, err := io.ReadFull(f.r, b[len(b):min(size, cap(b))])
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return nil, err
		}
		b = b[:len(b)+got]
	}
	if cap(b) <= bufferBytesKept {
		f.buffer = b
	}
	return b, nil
}
