//go:build !linux

package engine

import "unsafe"

func preferHugePages(unsafe.Pointer, uintptr) {}
