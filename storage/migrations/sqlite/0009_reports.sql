-- +goose Up

-- Every erasure of a user. It outlives the audit log, so that a restore can repeat it.
CREATE TABLE erasures (
    erased  INTEGER NOT NULL,
    user_id BLOB    NOT NULL,
    PRIMARY KEY (erased, user_id)
) STRICT, WITHOUT ROWID;

-- Which records a run of audit blocks mentions, so that a search for one can pass over the run.
CREATE TABLE audit_summaries (
    first_entry INTEGER PRIMARY KEY,
    next_entry  INTEGER NOT NULL,
    has_gap     INTEGER NOT NULL, -- the run holds a failover, a restore or damage
    sealed      BLOB    NOT NULL
) STRICT;
