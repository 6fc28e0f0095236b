-- +goose Up

-- Each subject's latest lockout. One that is lifted stays until it would have ended, so that every node learns of that.
CREATE TABLE lockouts (
    subject BLOB    NOT NULL PRIMARY KEY,
    stamp   INTEGER NOT NULL,
    ends    INTEGER NOT NULL,
    lifted  INTEGER NOT NULL,
    sealed  BLOB    NOT NULL
) STRICT;
CREATE INDEX lockouts_stamp ON lockouts (stamp);
CREATE INDEX lockouts_ends ON lockouts (ends);

ALTER TABLE nodes ADD COLUMN lockout_stamp INTEGER NOT NULL DEFAULT 0;
