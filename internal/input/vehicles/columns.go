package vehicles

import (
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/header"
)

// key names a column as an export does.
type key string

// columns lists a table's columns in the order of an export, each with the other headers that it is known by.
var columns = []struct {
	key      key
	synonyms string
}{
	{"id", "vehicle, vehicle id, vehicle no, vehicle number, fleet no, fleet number, unit, bus, van, truck, 车辆编号, 车辆"},
	{"name", "vehicle name, plate, number plate, license plate, licence plate, registration, 名称, 车牌, 车牌号"},
	{"tags", "tag, id tag, card, cards, card id, rfid, rfid card, autocharge, autocharge id, mac, evccid, 卡号"},
	{"bay", "charger, charger id, 车位, 充电桩"},
	{"connector", "outlet, 枪号"},
	{"battery_kwh", "battery, battery size, battery size kwh, battery capacity, battery capacity kwh, capacity, capacity kwh, 电池容量, 电池容量 kwh"},
	{"max_kw", "power, power kw, max power, max power kw, 最大功率, 最大功率 kw"},
	{"phases", "相数"},
	{"priority", "优先级"},
	{"margin", "提前量"},
	{"except", "exceptions, days off, 停运日期"},
	{"days", "day, weekdays, 星期"},
	{"date", "日期"},
	{"departs", "at, departure, departure time, leaves, pull out, 出车时间, 发车时间"},
	{"returns", "return, return time, back, pull in, 回场时间"},
	{"energy_kwh", "energy, kwh, need kwh, 电量, 电量 kwh"},
	{"soc_percent", "soc, target, target soc, target percent, target soc percent, 目标 soc"},
}

// keyOf returns "" for a header that is not known.
func keyOf(heading string) key {
	folded := header.Fold(heading)
	for _, c := range columns {
		names := append(strings.Split(c.synonyms, ","), string(c.key))
		if slices.ContainsFunc(names, func(name string) bool { return header.Fold(name) == folded }) {
			return c.key
		}
	}
	return ""
}

// Resembles reports whether columns are those of a table of vehicles, and of nothing else.
func Resembles(found []*column.Column) bool {
	var keys []key
	for _, c := range found {
		keys = append(keys, keyOf(c.Header))
	}
	isTimetable := slices.Contains(keys, "departs") && (slices.Contains(keys, "days") || slices.Contains(keys, "returns"))
	return isTimetable && slices.Contains(keys, "id") && !slices.Contains(keys, "")
}
