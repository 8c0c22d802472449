package display

import "fmt"

// Count returns a number with its noun, as in "1 key" and "2 keys".
func Count[N int | int64 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
