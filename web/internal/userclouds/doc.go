// Package userclouds holds what Sluice does for UserClouds' clients alone: it
// works out what their SDKs mean where they send something else, and names the
// parts of that API which Sluice leaves out.
package userclouds
