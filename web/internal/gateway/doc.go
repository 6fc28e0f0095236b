// Package gateway guards other APIs, in three ways: a Proxy carries their calls,
// AskedCall reads the forward-auth requests of another proxy, and a Checker
// judges a call that its own server describes.
//
// It knows nothing of routes. web authenticates the caller, and writes errors.
package gateway
