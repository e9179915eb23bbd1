package study_test

import (
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// BenchmarkSize sizes four months of an office, with the figure for silent drivers.
func BenchmarkSize(b *testing.B) {
	sessions, tariff := sharedtest.Path(b, "bench/office-2019.csv"), sharedtest.Path(b, "bench/sce-tou-ev-4.yaml")
	for b.Loop() {
		run(b, "size", "--sessions", sessions, "--tariff", tariff)
	}
}
