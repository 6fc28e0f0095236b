package source

// What a role can do beyond reading. docs/sources.md says how to take each right away.
const (
	warnSuperuser        = "its role is a superuser"
	warnWrites           = "its role can write"
	warnOwnsTables       = "its role owns tables, so their row security does not bind it unless it is forced"
	warnSkipsRowSecurity = "its role skips row security"
	warnFiles            = "its role can read or write files on the database's server"
	warnRoutines         = "its role can run stored routines, which may act with their definer's rights"
)
