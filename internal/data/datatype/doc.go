// Package datatype validates the values of columns and gives each one spelling.
//
// That spelling is the value's canonical text. It is what a record stores, what
// an accessor returns and what an index hashes, so two values are equal exactly
// when their canonical texts are. Values enter through [Type.Parse] and
// [Type.FromJSON]; every other method expects text that came from one of them.
//
// Errors say what was expected and never repeat what was given, since a value
// that fails validation is as personal as one that passes.
package datatype
