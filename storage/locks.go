package storage

// lock is something that writes on all nodes take turns at. A write takes its
// locks in the order of their topics, and then of their parts.
type lock struct {
	topic  lockTopic
	part   int32
	shared bool
}

type lockTopic int32

// Topics start at "Slu", to stay clear of other programs' locks in the database.
const (
	lockSchema lockTopic = 0x536c7500 + iota
	// lockWrites is shared by every write, and held by one that is alone.
	lockWrites
	// lockOwners is shared by mints and held by an erasure, which so sees every owner of a token.
	lockOwners
	// lockMeaning is held from looking for a token to reuse until saving one.
	lockMeaning
	// lockAuditHead is held to read the audit log's head and then move it.
	lockAuditHead
	// lockNodes is held to see which nodes are live and then join them.
	lockNodes
	// lockLockouts is held from reading the newest stamp until committing the next.
	lockLockouts
)
