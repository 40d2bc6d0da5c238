package engine

func filter(q *query) int { return filterPortable(q) }
