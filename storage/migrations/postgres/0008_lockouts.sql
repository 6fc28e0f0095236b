-- +goose Up

-- Each subject's latest lockout. One that is lifted stays until it would have ended, so that every node learns of that.
CREATE TABLE lockouts (
    subject BYTEA   NOT NULL PRIMARY KEY,
    stamp   BIGINT  NOT NULL,
    ends    BIGINT  NOT NULL,
    lifted  BOOLEAN NOT NULL,
    sealed  BYTEA   NOT NULL
);
CREATE INDEX lockouts_stamp ON lockouts (stamp);
CREATE INDEX lockouts_ends ON lockouts (ends);

ALTER TABLE nodes ADD COLUMN lockout_stamp BIGINT NOT NULL DEFAULT 0;
