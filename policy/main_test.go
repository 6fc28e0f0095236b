package policy_test

import (
	"flag"
	"os"
	"testing"
)

// TestMain makes the model's runs repeatable and short. RAPID_SEED=0 makes them
// random, and RAPID_CHECKS and RAPID_STEPS longer, as do rapid's flags.
func TestMain(m *testing.M) {
	for _, setting := range []struct{ variable, flag, value string }{
		{"RAPID_SEED", "rapid.seed", "1"}, {"RAPID_CHECKS", "rapid.checks", "14"}, {"RAPID_STEPS", "rapid.steps", "45"},
	} {
		if os.Getenv(setting.variable) != "" {
			continue
		}
		if err := flag.Set(setting.flag, setting.value); err != nil {
			panic(err)
		}
	}
	m.Run()
}
