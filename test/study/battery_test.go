package study_test

import "testing"

func TestAKnownMonthWithABattery(t *testing.T) {
	const optimum, optimumWithout = 3222.54, 4418.37
	month := []string{"--sessions", bench(t, "jpl-2019-06.csv"), "--tariff", bench(t, "sce-tou-ev-4.yaml"), "--site", bench(t, "jpl-battery.yaml"), "--slot", "5m", "--wear", "0"}
	near(t, "the objective", runJSON[measures](t, append([]string{"plan"}, month...)...).Objective, optimum, 1e-4)

	smart := runJSON[struct {
		Results []struct{ Storage struct{ Earned float64 } }
	}](t, append([]string{"simulate", "--policy", "smart", "--drivers", "exact"}, month...)...).Results[0]
	if share := smart.Storage.Earned / (optimumWithout - optimum); share < 0.85 {
		t.Errorf("smart gets %.1f%% of what the battery saves in hindsight", 100*share)
	}
}
