package model

import "fmt"

// SunSpec is the model of any meter or inverter that describes its own registers.
const SunSpec = "sunspec"

// modbusModels gives addresses as on the wire. docs/meters.md lists the sources that each was checked against.
var modbusModels = map[string]*Modbus{
	"sdm630": {
		Table: "input",
		Power: register(52, "float32", 1), Currents: lineRegisters(6, "float32", 1), LinePowers: lineRegisters(12, "float32", 1),
	},
	"em330": carloGavazzi,
	"em340": carloGavazzi,
	"abb-ab": {
		Power: register(23316, "int32", 0.01), Currents: lineRegisters(23308, "uint32", 0.01), LinePowers: lineRegisters(23318, "int32", 0.01),
	},
	"umg96rm": {
		Power: register(19026, "float32", 1), Currents: lineRegisters(19012, "float32", 1), LinePowers: lineRegisters(19020, "float32", 1),
	},
	"iem3000": {
		Power: register(3059, "float32", 1000), Currents: lineRegisters(2999, "float32", 1), LinePowers: lineRegisters(3053, "float32", 1000),
	},
	"pac2200": {
		Table: "input",
		Power: register(65, "float32", 1), Currents: lineRegisters(13, "float32", 1), LinePowers: lineRegisters(25, "float32", 1),
	},
}

var carloGavazzi = &Modbus{
	Table: "input", WordOrder: "low_first",
	Power: register(40, "int32", 0.1), Currents: lineRegisters(12, "int32", 0.001), LinePowers: lineRegisters(18, "int32", 0.1),
}

func register(address uint16, numberType string, scale float64) *Register {
	return &Register{&address, numberType, &scale}
}

// lineRegisters lists three values of two registers each that follow one another.
func lineRegisters(first uint16, numberType string, scale float64) []Register {
	return []Register{*register(first, numberType, scale), *register(first+2, numberType, scale), *register(first+4, numberType, scale)}
}

var jsonModels = map[string]struct {
	request HTTPRequest
	values  JSONMeter
}{
	"shelly-pro-3em": {HTTPRequest{Path: "/rpc/EM.GetStatus?id=0"}, JSONMeter{
		Power: &JSONValue{Path: "total_act_power"}, Currents: linePaths("%c_current", "abc"), LinePowers: linePaths("%c_act_power", "abc"),
	}},
	"shelly-pro-3em-monophase": {HTTPRequest{Path: "/rpc/Shelly.GetStatus"}, JSONMeter{
		Currents: linePaths("em1:%c.current", "012"), LinePowers: linePaths("em1:%c.act_power", "012"),
	}},
	"shelly-3em": {HTTPRequest{Path: "/status"}, JSONMeter{
		Currents: linePaths("emeters.%c.current", "012"), LinePowers: linePaths("emeters.%c.power", "012"),
	}},
	"homewizard": {HTTPRequest{Path: "/api/v1/data"}, JSONMeter{
		Power: &JSONValue{Path: "active_power_w"}, Currents: linePaths("active_current_l%c_a", "123"), LinePowers: linePaths("active_power_l%c_w", "123"),
	}},
	// Without the header, the device answers in its newest version, whose keys may differ.
	"homewizard-v2": {HTTPRequest{"/api/measurement", map[string]string{"X-Api-Version": "2"}}, JSONMeter{
		Power: &JSONValue{Path: "power_w"}, Currents: linePaths("current_l%c_a", "123"), LinePowers: linePaths("power_l%c_w", "123"),
	}},
}

// linePaths fills in each line's letter or digit.
func linePaths(pattern, lines string) (values []JSONValue) {
	for _, line := range lines {
		values = append(values, JSONValue{Path: fmt.Sprintf(pattern, line)})
	}
	return values
}
