package predict

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/starling-sim/starling/internal/refusal"
)

const bitsPerSecondMin, bitsPerSecondMax = 1e3, 1e15

var ratePattern = regexp.MustCompile(`^([0-9.]+(?:[eE]\+?[0-9]+)?) ?([kKmMgGtT]?)((?i:bits?|bytes?|b))(?i:/s|ps)?$`)

// ParseRate reads a bandwidth such as 1Gbit, 100Mbps or 125MB/s as bits a second.
func ParseRate(text string) (float64, error) {
	parts := ratePattern.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, refusal.New("%.40q is no bandwidth: write a number and a unit, such as 1Gbit, 100Mbit or 125MB/s", text)
	}
	rate, _ := strconv.ParseFloat(parts[1], 64) // What is no number is 0, and too low.
	if parts[2] != "" {
		rate *= math.Pow(1000, float64(1+strings.Index("kmgt", strings.ToLower(parts[2]))))
	}
	if parts[3] == "B" || strings.HasPrefix(strings.ToLower(parts[3]), "byte") {
		rate *= 8
	}
	if rate < bitsPerSecondMin || rate > bitsPerSecondMax {
		return 0, refusal.New("%.40q is no bandwidth: write one from %s to %s", text, FormatRate(bitsPerSecondMin), FormatRate(bitsPerSecondMax))
	}
	return rate, nil
}

// FormatRate writes bits a second as ParseRate reads them.
func FormatRate(rate float64) string {
	prefix := 0
	for rate /= 1000; rate >= 1000 && prefix < 3; rate /= 1000 {
		prefix++
	}
	return fmt.Sprintf("%.4g %cbit/s", rate, "kMGT"[prefix])
}
