package node_test

import (
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

func TestMain(m *testing.M) { need.Overlap(m) }
