package table

import (
	"math"
	"strconv"
	"strings"
)

// None stands where a figure has no value, such as a share of nothing.
const None = "–"

// Number writes a value for people, as in "12,345.6". What is not finite is None.
func Number(value float64, decimals int) string {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return None
	}
	digits := strconv.FormatFloat(math.Abs(value), 'f', decimals, 64)
	whole, _, _ := strings.Cut(digits, ".")
	for at := len(whole) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	if value < 0 && strings.ContainsAny(digits, "123456789") {
		return "-" + digits
	}
	return digits
}

// Count writes a whole number, as in "1,384".
func Count(count int) string { return Number(float64(count), 0) }

// Percent writes a share, as in "59.1%".
func Percent(share float64, decimals int) string {
	if number := Number(100*share, decimals); number != None {
		return number + "%"
	}
	return None
}

// Plain writes a value for programs: no separators, no exponent, and no digits that are only rounding noise.
func Plain(value float64) string { return strconv.FormatFloat(Round(value), 'f', -1, 64) }

// Round drops what lies beyond the ninth decimal.
func Round(value float64) float64 {
	if math.Abs(value) > 1e6 {
		return value
	}
	return math.Round(value*1e9)/1e9 + 0 // adding 0 turns -0 into 0
}
