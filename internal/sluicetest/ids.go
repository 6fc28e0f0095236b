package sluicetest

import "regexp"

// NilID is the id that stands for none.
const NilID = "00000000-0000-0000-0000-000000000000"

// ChosenID is an id that nothing has until a test gives it to something.
const ChosenID = "00000000-0000-4000-8000-000000000001"

// AllowAllPolicyID is the id of the built-in policy AllowAll.
const AllowAllPolicyID = "3f380e42-0b21-4570-a312-91e1b80386fa"

// SupportPurposeID is the id of the built-in purpose support.
const SupportPurposeID = "8c88cd01-6001-4553-b003-87559f439061"

// UUIDPattern matches an id as replies spell it.
var UUIDPattern = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
