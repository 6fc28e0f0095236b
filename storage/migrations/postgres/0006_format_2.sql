-- +goose Up

-- No table changes. This keeps out the versions that would write a caseless index
-- wrongly, and misread definitions (internal/catalog/stored.go).
SELECT 1;
