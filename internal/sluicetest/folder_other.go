//go:build !linux

package sluicetest

import "testing"

func storeFolder(t testing.TB) string { return t.TempDir() }
