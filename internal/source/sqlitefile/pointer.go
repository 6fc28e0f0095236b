package sqlitefile

import "unsafe"

// at views memory that SQLite's allocator owns, and that Go's collector never moves.
func at[T any](address uintptr) *T { return (*T)(unsafe.Add(nil, address)) }

// callback returns a top-level function as the translated C code expects one.
func callback(function any) uintptr { return (*[2]uintptr)(unsafe.Pointer(&function))[1] }

const (
	sharedMemoryBytes = int(unsafe.Sizeof(sharedMemory{}))
	tailOffset        = unsafe.Offsetof(sharedMemory{}.tail)
)
