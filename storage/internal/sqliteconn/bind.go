package sqliteconn

import (
	"database/sql/driver"
	"fmt"

	"modernc.org/libc"
	"modernc.org/libc/sys/types"
	sqlite3 "modernc.org/sqlite/lib"
)

// keptRoomBytes is the most that a connection keeps for the next statement's arguments.
const keptRoomBytes = 64 << 10

// buffer is memory that Go's collector does not move, so SQLite can read from it without a copy.
type buffer struct {
	address    uintptr
	size, used int
}

func (b *buffer) reserve(tls *libc.TLS, size int) error {
	if b.used = 0; b.address != 0 && b.size >= size {
		return nil
	}
	b.free(tls)
	size = max(size, keptRoomBytes)
	if b.address = libc.Xmalloc(tls, types.Size_t(size)); b.address == 0 {
		return errNoMemory
	}
	b.size = size
	return nil
}

func (b *buffer) free(tls *libc.TLS) {
	libc.Xfree(tls, b.address)
	*b = buffer{}
}

func put[Bytes []byte | string](b *buffer, value Bytes) (address uintptr) {
	address = b.address + uintptr(b.used)
	b.used += copy(libc.GoBytes(b.address, b.size)[b.used:], value)
	return address
}

// bind takes what database/sql does, but for floats and times. It also takes a *[]byte, which spares an allocation.
func (c *Conn) bind(statement uintptr, args []any) (err error) {
	if wanted := int(sqlite3.Xsqlite3_bind_parameter_count(c.tls, statement)); wanted != len(args) {
		return fmt.Errorf("the statement takes %d arguments, and got %d", wanted, len(args))
	}
	c.values = append(c.values[:0], args...)
	defer clear(c.values)
	size := 0
	for i, value := range c.values {
		if blob, is := value.(*[]byte); is {
			size += len(*blob)
			continue
		}
		if c.values[i], err = driver.DefaultParameterConverter.ConvertValue(value); err != nil {
			return err
		}
		switch value := c.values[i].(type) {
		case []byte:
			size += len(value)
		case string:
			size += len(value)
		}
	}
	err = c.room.reserve(c.tls, size)
	for i := 0; err == nil && i < len(c.values); i++ {
		err = c.bindValue(statement, int32(i+1), c.values[i])
	}
	return err
}

func (c *Conn) bindValue(statement uintptr, place int32, value any) error {
	switch value := value.(type) {
	case nil:
		return nil // A parameter starts as NULL.
	case int64:
		return c.failure(sqlite3.Xsqlite3_bind_int64(c.tls, statement, place, value))
	case bool:
		return c.failure(sqlite3.Xsqlite3_bind_int(c.tls, statement, place, libc.Bool32(value)))
	case string:
		return c.failure(sqlite3.Xsqlite3_bind_text64(c.tls, statement, place, put(&c.room, value), uint64(len(value)), 0, sqlite3.SQLITE_UTF8))
	case []byte:
		return c.bindBlob(statement, place, value)
	case *[]byte:
		return c.bindBlob(statement, place, *value)
	default:
		return fmt.Errorf("argument %d is a %T", place, value)
	}
}

func (c *Conn) bindBlob(statement uintptr, place int32, blob []byte) error {
	if blob == nil {
		return nil
	}
	return c.failure(sqlite3.Xsqlite3_bind_blob64(c.tls, statement, place, put(&c.room, blob), uint64(len(blob)), 0))
}
