package sluicetest

import (
	"os"
	"syscall"
	"testing"
)

const (
	memoryDisk = "/dev/shm"
	// roomNeeded rules out a container's default, which is 64 MB.
	roomNeeded = 1 << 30
)

// storeFolder returns a folder that is removed with its test. It is in memory if
// there is room, since waiting for a disk is half of a typical test's time.
// SQLite still syncs each commit. A benchmark gets a disk, whose cost it measures.
func storeFolder(t testing.TB) string {
	t.Helper()
	var disk syscall.Statfs_t
	_, isBenchmark := t.(*testing.B)
	if isBenchmark || syscall.Statfs(memoryDisk, &disk) != nil || disk.Bavail*uint64(disk.Bsize) < roomNeeded {
		return t.TempDir()
	}
	folder, err := os.MkdirTemp(memoryDisk, "sluicetest-")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() {
		if err := os.RemoveAll(folder); err != nil {
			t.Error(err)
		}
	})
	return folder
}
