// Package wire holds the messages that daemons exchange and store, generated from
// the .proto files beside it by `make generate`.
//
// Parcels and the record reach the disk, so their fields keep their numbers and
// meanings for good. Nothing here is checked: whoever reads a message checks it.
package wire
