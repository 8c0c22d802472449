package interop

import (
	"testing"

	"crabdb/internal/crabtest"
)

func TestMain(m *testing.M) { crabtest.Main(m) }
