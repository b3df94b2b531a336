-- Format version 1, which the migrations beside this file build on.
--
-- A row's id is its `salt` with its `seq` in the last six bytes. AUTOINCREMENT
-- never reuses a number, so an id still works as a cursor after its row is deleted.

CREATE TABLE sites (
    seq     INTEGER PRIMARY KEY,
    id      BLOB NOT NULL,
    slug    TEXT NOT NULL UNIQUE,
    api_key TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE members (
    seq          INTEGER PRIMARY KEY AUTOINCREMENT,
    salt         BLOB NOT NULL,
    site         INTEGER NOT NULL REFERENCES sites,
    email        TEXT NOT NULL COLLATE NOCASE,
    display_name TEXT,
    -- SQLite's own lower() knows only ASCII.
    folded_name  TEXT,
    status       TEXT NOT NULL DEFAULT 'active',
    verified     INTEGER NOT NULL DEFAULT 0,
    paid         INTEGER NOT NULL,
    created_at   TEXT NOT NULL,
    UNIQUE (site, email)
) STRICT;
CREATE INDEX members_by_site ON members (site);

CREATE TABLE access_groups (
    seq         INTEGER PRIMARY KEY AUTOINCREMENT,
    salt        BLOB NOT NULL,
    site        INTEGER NOT NULL REFERENCES sites,
    name        TEXT NOT NULL,
    description TEXT,
    is_scope    INTEGER NOT NULL,
    created_at  TEXT NOT NULL,
    UNIQUE (site, name)
) STRICT;

CREATE TABLE memberships (
    access_group INTEGER NOT NULL REFERENCES access_groups ON DELETE CASCADE,
    member       INTEGER NOT NULL REFERENCES members ON DELETE CASCADE,
    PRIMARY KEY (access_group, member)
) STRICT, WITHOUT ROWID;
CREATE INDEX memberships_by_member ON memberships (member);
