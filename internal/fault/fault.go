// Package fault marks the errors that a caller may be shown.
//
// A fault has a kind, which web maps to a status, and a message that names the
// cause and holds no stored value, selector value, secret or JWT. Any other
// error is the server's own: it is logged, and the caller learns nothing of it.
package fault

import (
	"errors"
	"fmt"
	"slices"
)

// Kind says whose fault an error is. It is itself an error, so
// errors.Is(err, fault.NotFound) works.
type Kind string

// The kinds of fault.
const (
	Invalid         Kind = "invalid"
	Unauthenticated Kind = "unauthenticated"
	Forbidden       Kind = "forbidden"
	NotFound        Kind = "not found"
	Conflict        Kind = "conflict"
	TooLarge        Kind = "too large"
	RateLimited     Kind = "rate limited"
	NotImplemented  Kind = "not implemented"
	Unavailable     Kind = "unavailable"
)

func (k Kind) Error() string { return string(k) }

// New returns a fault of this kind, with a formatted message.
func (k Kind) New(format string, args ...any) error {
	return &Error{Kind: k, Message: fmt.Sprintf(format, args...)}
}

// Hide returns a fault whose cause goes to the log and not to the caller.
func (k Kind) Hide(cause error, format string, args ...any) error {
	return &Error{Kind: k, Message: fmt.Sprintf(format, args...), Cause: cause}
}

// Error is an error whose Message is safe to show.
type Error struct {
	Kind    Kind
	Message string
	Cause   error
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + ": " + e.Cause.Error()
	}
	return e.Message
}

// Is matches the fault's kind.
func (e *Error) Is(target error) bool { return target == e.Kind }

func (e *Error) Unwrap() error { return e.Cause }

// In puts a place, such as a field's name, before a fault's message. It
// returns nil for nil.
func In(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	place := fmt.Sprintf(format, args...)
	if list, ok := err.(several); ok { //nolint:errorlint // One that is wrapped has been given its place.
		placed := make(several, len(list))
		for i, each := range list {
			placed[i] = In(each, "%s", place)
		}
		return placed
	}
	if shown, ok := errors.AsType[*Error](err); ok {
		return &Error{Kind: shown.Kind, Message: place + ": " + shown.Message, Cause: shown.Cause}
	}
	return fmt.Errorf("%s: %w", place, err)
}

// maxListed bounds what Each returns, since an input can hold long lists.
const maxListed = 100

// several is the faults of one input. As an error it is the first alone.
type several []error

func (s several) Error() string { return s[0].Error() }

func (s several) Unwrap() error { return s[0] }

// All returns the first error that is not nil, and keeps the others for Each.
func All(errs ...error) error {
	var all several
	for _, err := range errs {
		if list, ok := err.(several); ok { //nolint:errorlint // A wrapper must not be lost.
			all = append(all, list...)
		} else if err != nil {
			all = append(all, err)
		}
	}
	switch len(all) {
	case 0:
		return nil
	case 1:
		return all[0]
	}
	return all
}

// Among is All for a check of each item of a list. It stops once it has as many faults as Each would give.
func Among[T any](list []T, check func(i int) error) error {
	var errs []error
	for i := 0; i < len(list) && len(errs) < maxListed; i++ {
		if err := check(i); err != nil {
			errs = append(errs, err)
		}
	}
	return All(errs...)
}

// If returns a fault of this kind if something is wrong, and otherwise nil. It suits the arguments of All.
func (k Kind) If(wrong bool, format string, args ...any) error {
	if !wrong {
		return nil
	}
	return k.New(format, args...)
}

// Each returns the messages of the faults that All gathered, each once, or nil if there was only one.
func Each(err error) (messages []string) {
	list, _ := errors.AsType[several](err)
	for _, each := range list[:min(len(list), maxListed)] {
		if shown, ok := errors.AsType[*Error](each); ok && !slices.Contains(messages, shown.Message) {
			messages = append(messages, shown.Message)
		}
	}
	return messages
}
