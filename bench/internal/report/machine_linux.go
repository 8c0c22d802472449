package report

import (
	"os"
	"strconv"
	"strings"
)

func hardware() (cpu string, memory int64) {
	return procField("/proc/cpuinfo", "model name"), procBytes("/proc/meminfo", "MemTotal")
}

// PeakMemory returns the most bytes that this process has had resident.
func PeakMemory() int64 {
	// Not getrusage, whose figure starts from the parent's at the fork.
	return procBytes("/proc/self/status", "VmHWM")
}

func procBytes(path, name string) int64 {
	kib, _ := strconv.ParseInt(strings.TrimSuffix(procField(path, name), " kB"), 10, 64)
	return kib << 10
}

// procField returns the value on the first line "name: value", or "" without one.
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
