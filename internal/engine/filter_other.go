//go:build !amd64

package engine

func filter(q *query) int { return filterPortable(q) }
