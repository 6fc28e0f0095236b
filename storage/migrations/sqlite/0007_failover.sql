-- +goose Up

-- A file does not fail over. This keeps the numbers in step with PostgreSQL's.
SELECT 1;
