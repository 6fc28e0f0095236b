-- +goose Up

-- Under a publication, PostgreSQL updates no table that lacks one.
ALTER TABLE store ADD PRIMARY KEY (id);

-- The revisions that led to the present one. A trigger keeps them, so that nodes of format 1 do too.
CREATE TABLE store_revisions (
    revision BIGINT PRIMARY KEY
);

CREATE FUNCTION store_keep_revision() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO store_revisions VALUES (OLD.revision) ON CONFLICT DO NOTHING;
    DELETE FROM store_revisions WHERE revision < (SELECT revision FROM store_revisions ORDER BY revision DESC OFFSET 1000 LIMIT 1);
    RETURN NULL;
END $$;

CREATE TRIGGER keep_revision AFTER UPDATE OF revision ON store FOR EACH ROW EXECUTE FUNCTION store_keep_revision();

CREATE FUNCTION store_has_revision(wanted BIGINT) RETURNS BOOLEAN LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN wanted = 0 OR EXISTS (SELECT FROM store WHERE revision = wanted UNION ALL SELECT FROM store_revisions WHERE revision = wanted);
END $$;

-- A write is sent together with its commit, so only an error can stop it.
CREATE FUNCTION store_need_revision(wanted BIGINT) RETURNS VOID LANGUAGE plpgsql AS $$
BEGIN
    IF NOT store_has_revision(wanted) THEN
        RAISE 'the write was made under definitions or keys that the database has lost';
    END IF;
END $$;

-- PostgreSQL's timeline grows with each promotion. Some hosted kinds do not tell it.
CREATE FUNCTION store_timeline_now() RETURNS BIGINT LANGUAGE plpgsql AS $$
BEGIN
    RETURN ('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::BIT(32)::BIGINT;
EXCEPTION WHEN OTHERS THEN
    RETURN 1;
END $$;

-- One row: the timeline on which the audit log last grew.
CREATE TABLE store_timeline (
    timeline BIGINT PRIMARY KEY
);
INSERT INTO store_timeline VALUES (store_timeline_now());
