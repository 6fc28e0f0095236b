-- +goose Up

-- The format that a node writes. One of format 1 does not know of this column.
ALTER TABLE nodes ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
