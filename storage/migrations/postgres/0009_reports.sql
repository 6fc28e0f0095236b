-- +goose Up

-- Every erasure of a user. It outlives the audit log, so that a restore can repeat it.
CREATE TABLE erasures (
    erased  BIGINT  NOT NULL,
    user_id BYTEA   NOT NULL,
    PRIMARY KEY (erased, user_id)
);

-- Which records a run of audit blocks mentions, so that a search for one can pass over the run.
CREATE TABLE audit_summaries (
    first_entry BIGINT  PRIMARY KEY,
    next_entry  BIGINT  NOT NULL,
    has_gap     BOOLEAN NOT NULL, -- the run holds a failover, a restore or damage
    sealed      BYTEA   NOT NULL
);
