// Package gated is a fixture for tests of the gate: a store and a source of six customers,
// and every kind of call that reaches them under a policy.
package gated

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// Customers is how many users Run starts with.
const Customers = 6

// Run runs a parallel test, on each stack, with a store and a source shop that each hold Customer 1 to Customer 6.
func Run(t *testing.T, test func(*testing.T, *st.Server), options ...st.Option) {
	t.Helper()
	runWith(t, st.RunOnBothStacks, test, options)
}

// RunOnSQLite is Run on the quicker stack alone, for a rule that no stack has a part in.
func RunOnSQLite(t *testing.T, test func(*testing.T, *st.Server), options ...st.Option) {
	t.Helper()
	runWith(t, st.Run, test, options)
}

func runWith(t *testing.T, run func(*testing.T, func(*testing.T, *st.Server), ...st.Option), test func(*testing.T, *st.Server), options []st.Option) {
	t.Helper()
	t.Parallel()
	run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(NumberedCustomers(1, 2, 3, 4, 5, 6)...)
		test(t, s)
	}, append([]st.Option{WithCustomersIn(t, "shop")}, options...)...)
}

// NumberedCustomers returns users to add, named as by NumberedNames.
func NumberedCustomers(numbers ...int) (users []st.J) {
	for _, name := range NumberedNames(numbers...) {
		users = append(users, st.J{"name": name})
	}
	return users
}

// NumberedNames returns "Customer 1" for 1, and so on.
func NumberedNames(numbers ...int) (names []string) {
	for _, n := range numbers {
		names = append(names, fmt.Sprint("Customer ", n))
	}
	return names
}

// RenameLater lets a second pass, and gives a user another name.
func RenameLater(s *st.Server, from, to string) {
	time.Sleep(time.Second)
	s.Admin.Write(s.Mutator("{name} = ?", []string{"name"}), st.Row(st.J{"name": to}), from).Want(http.StatusOK, `"user_ids":["`)
}

// AddCustomersLater lets a second pass, and adds customers. 21 sorts between 2 and 3.
func AddCustomersLater(s *st.Server, numbers ...int) {
	time.Sleep(time.Second)
	s.AddUsers(NumberedCustomers(numbers...)...)
}
