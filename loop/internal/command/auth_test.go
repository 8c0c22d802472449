package command

import "testing"

func TestWhileSomebodyGuessesARightPasswordWaitsAsLongAsAWrongOne(t *testing.T) {
	var g gate
	if quiet := g.delay(false); quiet != 0 {
		t.Errorf("with no failures, a right password waits %v", quiet)
	}
	for range 20 {
		g.delay(true)
	}
	if wrong, right := g.delay(true), g.delay(false); right != wrong || right < leastPenalty {
		t.Errorf("a wrong password waits %v, and a right one %v", wrong, right)
	}
}
