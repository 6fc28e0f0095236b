package web

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	maxBodyBytes = 4 << 20
	// likelyBodyBytes is the room that a large body of unknown length starts with.
	likelyBodyBytes = 512 << 10
)

func (r *request) body() ([]byte, error) {
	limit, length := int64(smallBodyBytes), r.Request.ContentLength // A stranger has only credentials to send.
	if r.bearer != nil {
		limit = maxBodyBytes
		// Strangers have no such bound: an admin who must sign in may have their address.
		upload, err := r.capacities.of(r).uploads.Take(r.ctx, r.holder(), 1)
		if err != nil {
			return nil, err
		}
		defer upload.Release()
	}
	if length > limit {
		return nil, bodyTooLarge(limit)
	}
	body := bytes.NewBuffer(make([]byte, 0, min(max(length, 0), smallBodyBytes)+bytes.MinRead))
	err := r.readPast(body, smallBodyBytes)
	if err == nil && body.Len() > smallBodyBytes && limit > smallBodyBytes {
		err = r.readLarge(body)
	}
	if err == nil && int64(body.Len()) > limit {
		err = bodyTooLarge(limit)
	}
	return body.Bytes(), err
}

func bodyTooLarge(limit int64) error {
	if limit == maxBodyBytes {
		return fault.TooLarge.New("the request body is larger than the limit of %d MiB", limit>>20)
	}
	return fault.TooLarge.New("the request body is larger than the limit of %d KiB", limit>>10)
}

// readPast reads until the body ends, or holds one byte more than a size.
func (r *request) readPast(body *bytes.Buffer, size int64) error {
	switch _, err := body.ReadFrom(io.LimitReader(r.Request.Body, size+1-int64(body.Len()))); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return context.DeadlineExceeded
	case err != nil:
		return fault.Invalid.New("the request body ended early")
	}
	return nil
}

// readLarge reads the rest of a body in room that it must find first, and that a revoked sender loses.
func (r *request) readLarge(body *bytes.Buffer) (err error) {
	r.watch(func() { _ = http.NewResponseController(r.Writer).SetReadDeadline(time.Now()) })
	defer func() {
		if revoked := r.unwatch(); revoked != nil {
			r.Writer.Header().Set("Connection", "close")
			err = revoked
		}
	}()
	rooms := []int64{r.Request.ContentLength}
	if rooms[0] < 0 {
		rooms = []int64{likelyBodyBytes, maxBodyBytes}
	}
	for _, room := range rooms {
		r.room.Release()
		if r.room, err = r.capacities.of(r).bodies.Take(r.ctx, r.holder(), room); err != nil {
			return err
		}
		if err = r.readPast(body, room); err != nil || int64(body.Len()) <= room {
			break
		}
	}
	r.room.Keep(int64(body.Len()))
	return err
}
