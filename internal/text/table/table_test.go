package table

import (
	"math"
	"strings"
	"testing"
)

func TestColumnsLineUpInATerminal(t *testing.T) {
	table := New(Text("id"), Numbers("energy", "kWh"))
	table.Add("沪A123", "7.0")
	table.Add("a\x1b[2J\n", "1,200.5")
	want := "id       energy\n" +
		"            kWh\n" +
		"沪A123      7.0\n" +
		"a�[2J�  1,200.5\n"
	if got := table.String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestSpreadsheetText(t *testing.T) {
	for text, want := range map[string]string{
		"van-1": "van-1", "a@b.example": "a@b.example", "": "",
		"=1+1": "'=1+1", "+31": "'+31", "-2": "'-2", "@SUM(A1)": "'@SUM(A1)",
		"\t =1": "\t '=1", "a;=1": "a;'=1", "a\n=1": "a\n'=1", "＝1": "'＝1",
	} {
		if got := SpreadsheetText(text); got != want {
			t.Errorf("SpreadsheetText(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCSVLeavesNegativeNumbersAlone(t *testing.T) {
	table := New(Text("id"), Numbers("bill", ""))
	table.Add("-x,y", "-1.5")
	var got strings.Builder
	if err := table.WriteCSV(&got); err != nil || got.String() != "id,bill\n\"'-x,y\",-1.5\n" {
		t.Errorf("got %q, %v", got.String(), err)
	}
}

func TestFigures(t *testing.T) {
	for _, c := range [][2]string{
		{Number(1234567.891, 2), "1,234,567.89"},
		{Number(-999.96, 1), "-1,000.0"},
		{Number(-0.001, 2), "0.00"},
		{Number(math.NaN(), 2), None},
		{Count(123), "123"},
		{Percent(0.5911, 1), "59.1%"},
		{Percent(math.Inf(1), 1), None},
		{Plain(0.1 + 0.2 + 1e-13), "0.3"},
		{Plain(-1e-13), "0"},
		{Plain(1e21), "1000000000000000000000"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
