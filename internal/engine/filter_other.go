//go:build !amd64

package engine

func fastestFilter() func(*query) int { return filterPortable }
