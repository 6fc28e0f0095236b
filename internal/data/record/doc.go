// Package record holds one user's data in the clear: values, the purposes that
// each is consented for, and when those consents end.
//
// Values are canonical text (see datatype), so an array is several values of
// one column and a composite is one value that holds JSON. Columns and purposes
// appear as slots, so renaming one touches no record and deleting one hides its
// data at once.
package record
