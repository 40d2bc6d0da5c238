// Package pb holds the wire format of membership.
package pb

//go:generate protoc --go_out=. --go_opt=paths=source_relative member.proto
