package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"
)

// resetPeakMemory and peakMemory measure the whole process's resident memory, where Linux offers it.
func resetPeakMemory() {
	debug.FreeOSMemory()
	const resetHighWaterMark = "5"
	_ = os.WriteFile("/proc/self/clear_refs", []byte(resetHighWaterMark), 0)
}

func peakMemory() string {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kB int
	if _, err := fmt.Sscan(rest, &kB); err != nil {
		return "unknown"
	}
	return fmt.Sprint(kB*1024/1e6, " MB")
}
