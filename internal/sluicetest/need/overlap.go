package need

import (
	"flag"
	"runtime"
	"strconv"
	"testing"
)

// leastOverlap is how many tests run at once, however few the cores.
const leastOverlap = 4

// Overlap runs the tests of a package that mostly wait for other programs. By
// default only one for each core runs at a time; -parallel still decides.
func Overlap(m *testing.M) {
	// The flag exists, and the command line is parsed after this.
	_ = flag.Set("test.parallel", strconv.Itoa(max(runtime.GOMAXPROCS(0), leastOverlap)))
	m.Run()
}
