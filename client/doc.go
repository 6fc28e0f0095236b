// Package client is the Go SDK for Sluice. It needs only the standard library.
//
// A [Client] signs in by itself. [Read] and [Pages] run accessors,
// [Client.Write] and [Client.CreateUser] run mutators, and [Client.Tokenize]
// and [Client.Resolve] swap values and tokens. An admin authors definitions
// with [Create], [Get], [List], [Update] and [Delete], answers a theft with
// [Client.Suspend] and [Client.Incident], and a person's request with
// [Client.ExportUser] and [Client.EraseUser]. [Client.Do] reaches every other route.
//
// Limits count by subject. A backend that serves many people should call
// through [Client.ActingFor], so that each has an allowance of their own.
//
// An announced limit is an error that matches [ErrExecutionLimit] or
// [ErrResultLimit]. A silent one is, by design, the same as finding nobody.
package client
