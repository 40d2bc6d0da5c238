// Package shard is the format in which one LP's state is saved.
//
// A shard is the magic, a version byte and one checksummed zstd frame. The frame
// holds the header, the parcels and an end mark. Each parcel follows its length plus
// one as a varint, and the end mark is a zero. Only [io.EOF] from [Reader.Next] says
// that a shard was whole.
//
// An export opens a reader for every LP at once, so a reader or writer keeps only a
// small window, starts no goroutine, and borrows the room for a parcel's bytes.
package shard

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	magic   = "starling shard\n"
	version = 1

	// Packed columns repeat themselves over short distances or not at all.
	windowBytes       = 128 << 10
	signatureBytesMax = 16 << 20
	parcelBytesMax    = 1 << 30
	// parcelPartsMax bounds the memory that tiny parts take once they are decoded.
	parcelPartsMax = 1 << 22
)

// Header says what a shard holds.
type Header struct {
	// Step is the one after which the state was saved.
	Step int64
	// Sorted holds if the IDs in each parcel are above all those before it.
	Sorted bool
	// Signature is that of the world, which alone can read the parcels.
	Signature string
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

var errParts = fmt.Errorf("a parcel has more than %d parts", parcelPartsMax)

// rowsField is the only field of a parcel whose messages hold lists of their own.
const rowsField = 1

// countParts returns how many fields an encoded parcel and its rows have.
func countParts(data []byte, top bool) (parts int, err error) {
	for len(data) > 0 {
		number, kind, tag := protowire.ConsumeTag(data)
		_, _, size := protowire.ConsumeField(data)
		if size < 0 {
			return 0, errors.New("a parcel is malformed")
		}
		if top && number == rowsField && kind == protowire.BytesType {
			rows, _ := protowire.ConsumeBytes(data[tag:])
			inner, err := countParts(rows, false)
			if err != nil {
				return 0, err
			}
			parts += inner
		}
		if parts++; parts > parcelPartsMax {
			return 0, errParts
		}
		data = data[size:]
	}
	return parts, nil
}
