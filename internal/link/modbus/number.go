package modbus

import "math"

// Words is the number of registers that a type such as "int32" takes.
func Words(numberType string) uint16 {
	switch numberType {
	case "int16", "uint16":
		return 1
	case "int64", "float64":
		return 4
	}
	return 2
}

// Decode reads the number at the start of words, high word first. It knows the marks that SunSpec and others use
// for "not measured": taken as a number, the lowest integer would be a vast export, and so a licence to charge at will.
func Decode(numberType string, words []uint16) (value float64, measured bool) {
	var bits uint64
	for _, word := range words[:Words(numberType)] {
		bits = bits<<16 | uint64(word)
	}
	switch numberType {
	case "int16":
		return float64(int16(bits)), int16(bits) != math.MinInt16
	case "uint16":
		return float64(bits), bits != math.MaxUint16
	case "int32":
		return float64(int32(bits)), int32(bits) != math.MinInt32 && bits != math.MaxInt32
	case "uint32":
		return float64(bits), bits != math.MaxUint32
	case "int64":
		return float64(int64(bits)), int64(bits) != math.MinInt64
	case "float32":
		value = float64(math.Float32frombits(uint32(bits)))
	default:
		value = math.Float64frombits(bits)
	}
	return value, !math.IsNaN(value)
}
