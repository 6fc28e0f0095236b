package source

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/puddle/v2"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	poolSizeOption  = "pool_max_conns"
	defaultPoolSize = 8
	maxPoolSize     = 100
	// connectLimit also bounds a check, and the request to stop a statement.
	connectLimit = 2 * time.Second
	// grace lets a database enforce the time limit itself, before Sluice gives up on it.
	grace = time.Second
	// maxConnectionAge lets a pool follow a name that has moved to another server.
	maxConnectionAge = 30 * time.Minute
	// maxRemembered bounds the statements that one connection keeps.
	maxRemembered = 256
)

// Tests shorten these.
var (
	// timeLimit bounds one statement.
	timeLimit = 10 * time.Second
	// waitLimit bounds the wait for a connection, or for a locked file.
	waitLimit = 5 * time.Second
)

// connection is what differs between databases. One call uses it at a time, and all its errors are faults.
type connection interface {
	describe(ctx context.Context, sql string, parameters []*datatype.Type) (Shape, error)
	read(ctx context.Context, sql string, arguments []Argument, limit int) (Result, error)
	warnings(ctx context.Context) ([]string, error)
	// reusable says whether the last call left nothing behind.
	reusable() bool
	// close also stops a statement that is still running.
	close()
}

// pool is a Source of any kind.
type pool struct {
	kind        Kind
	connect     func(context.Context) (connection, error)
	connections *puddle.Pool[connection]
}

func newPool(kind Kind, size int32, connect func(context.Context) (connection, error)) (Source, error) {
	connections, err := puddle.NewPool(&puddle.Config[connection]{Constructor: connect, Destructor: connection.close, MaxSize: size})
	return &pool{kind, connect, connections}, err
}

// poolSize reads the value of poolSizeOption, which may be empty.
func poolSize(option string) (int32, error) {
	if option == "" {
		return defaultPoolSize, nil
	}
	size, err := strconv.ParseInt(option, 10, 32)
	if err != nil || size < 1 || size > maxPoolSize {
		return 0, fmt.Errorf("%s must be from 1 to %d", poolSizeOption, maxPoolSize)
	}
	return int32(size), nil
}

func (p *pool) Kind() Kind { return p.kind }

func (p *pool) Close() { p.connections.Close() }

func (p *pool) Describe(ctx context.Context, sql string, parameters []*datatype.Type) (shape Shape, err error) {
	err = p.use(ctx, func(c connection) (err error) {
		shape, err = c.describe(ctx, sql, parameters)
		return err
	})
	return shape, err
}

func (p *pool) Read(ctx context.Context, sql string, arguments []Argument, limit int) (result Result, err error) {
	err = p.use(ctx, func(c connection) (err error) {
		result, err = c.read(ctx, sql, arguments, max(limit, 1)) // To PostgreSQL, 0 is no limit.
		return err
	})
	if err != nil {
		return Result{}, err
	}
	return result, nil
}

// Check has a connection of its own, so it tries the login, and does not wait for slow statements.
func (p *pool) Check(ctx context.Context) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, connectLimit)
	defer cancel()
	c, err := p.connect(ctx)
	if err != nil {
		return nil, err
	}
	warnings, err := c.warnings(ctx)
	if ctx.Err() != nil && err != nil {
		go c.close() // It may wait as long again for a server that has gone silent.
		return nil, errNoAnswer
	}
	c.close()
	return warnings, err
}

// use sends no ping first. A statement only reads, so if its connection proves dead it can be sent again.
func (p *pool) use(ctx context.Context, call func(connection) error) error {
	err := p.useOnce(ctx, call)
	if errors.Is(err, errLost) || errors.Is(err, errSilent) {
		p.connections.Reset() // The others are most likely dead too.
	}
	if errors.Is(err, errLost) && ctx.Err() == nil {
		err = p.useOnce(ctx, call)
	}
	return err
}

func (p *pool) useOnce(ctx context.Context, call func(connection) error) (err error) {
	defer func() {
		if err != nil && errors.Is(ctx.Err(), context.Canceled) { // The caller hung up, which says nothing of the source.
			err = ctx.Err()
		}
	}()
	held, err := p.acquire(ctx)
	if err != nil {
		return err
	}
	reusable := false // So it stays if the call panics.
	defer func() {
		if reusable {
			held.Release()
		} else {
			held.Destroy()
		}
	}()
	err = call(held.Value())
	reusable = held.Value().reusable() && time.Since(held.CreationTime()) < maxConnectionAge
	return err
}

func (p *pool) acquire(ctx context.Context) (*puddle.Resource[connection], error) {
	ctx, cancel := context.WithTimeout(ctx, waitLimit)
	defer cancel()
	held, err := p.connections.Acquire(ctx)
	switch {
	case err == nil || errors.Is(err, fault.Unavailable):
		return held, err
	case errors.Is(err, puddle.ErrClosedPool):
		return nil, fault.Unavailable.New("the server is stopping")
	}
	return nil, fault.Unavailable.New("none of its %d connections came free within %v", p.connections.Stat().MaxResources(), waitLimit)
}
