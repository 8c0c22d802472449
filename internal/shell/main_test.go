package shell

import (
	"testing"

	"crabdb/internal/crabtest"
)

func TestMain(m *testing.M) { crabtest.Main(m) }
