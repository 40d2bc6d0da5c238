package shard

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/klauspost/compress/zstd"
	"google.golang.org/protobuf/proto"

	"github.com/starling-sim/starling/internal/wire"
)

// Reader reads a shard. It reserves memory for bytes that have come, never for
// bytes that a length promises.
type Reader struct {
	decoder *zstd.Decoder
	stream  *bufio.Reader
	header  Header
	err     error
}

// NewReader reads as far as the header.
func NewReader(r io.Reader) (*Reader, error) {
	var start [len(magic) + 1]byte
	if _, err := io.ReadFull(r, start[:]); err != nil {
		return nil, unreadable(err)
	}
	if string(start[:len(magic)]) != magic {
		return nil, errors.New("this is not a Starling shard")
	}
	if v := start[len(magic)]; v != version {
		return nil, fmt.Errorf("the shard has format %d, and this build reads format %d: use the Starling that wrote it", v, version)
	}
	decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
		zstd.WithDecoderMaxWindow(windowBytes))
	if err != nil {
		return nil, err
	}
	reader := &Reader{decoder: decoder, stream: bufio.NewReader(decoder)}
	if err := reader.readHeader(); err != nil {
		reader.Close()
		return nil, unreadable(err)
	}
	return reader, nil
}

func (r *Reader) readHeader() error {
	step, err := r.number("step", math.MaxInt64)
	if err != nil {
		return err
	}
	sorted, err := r.number("order", 1)
	if err != nil {
		return err
	}
	size, err := r.number("signature's length", signatureBytesMax)
	if err != nil {
		return err
	}
	var signature bytes.Buffer
	_, err = io.CopyN(&signature, r.stream, int64(size))
	r.header = Header{Step: int64(step), Sorted: sorted == 1, Signature: signature.String()}
	return err
}

func (r *Reader) number(what string, limit uint64) (uint64, error) {
	v, err := binary.ReadUvarint(r.stream)
	if err == nil && v > limit {
		err = fmt.Errorf("the %s is %d, over the limit of %d", what, v, limit)
	}
	return v, err
}

// Header returns what the shard says of itself.
func (r *Reader) Header() Header { return r.header }

// Next returns the next parcel, which is the caller's to keep, or [io.EOF] after the
// last. Once it has failed it gives the same error again.
func (r *Reader) Next() (*wire.Parcel, error) {
	if r.err != nil {
		return nil, r.err
	}
	p, err := r.next()
	if err != nil {
		r.err = unreadable(err)
	} else if p == nil {
		r.err = io.EOF
	}
	return p, r.err
}

func (r *Reader) next() (*wire.Parcel, error) {
	size, err := r.number("parcel's length", parcelBytesMax+1)
	if err != nil {
		return nil, err
	}
	if size == 0 {
		return nil, r.end()
	}
	buffer := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buffer)
	buffer.Reset()
	if _, err := io.CopyN(buffer, r.stream, int64(size-1)); err != nil {
		return nil, err
	}
	if _, err := countParts(buffer.Bytes(), true); err != nil {
		return nil, err
	}
	p := new(wire.Parcel)
	if err := proto.Unmarshal(buffer.Bytes(), p); err != nil {
		return nil, err
	}
	return p, nil
}

// end reads past the end mark, which has the decoder compare the checksum.
func (r *Reader) end() error {
	_, err := r.stream.ReadByte()
	if err == nil {
		return errors.New("bytes follow its end")
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// Close frees the reader's memory, and leaves the underlying reader open.
func (r *Reader) Close() { r.decoder.Close() }

// unreadable never wraps io.EOF, which would pass for the end of a whole shard.
func unreadable(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the shard cannot be read: %w", err)
}
