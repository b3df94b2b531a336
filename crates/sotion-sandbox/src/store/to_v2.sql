-- From format 1 to 2: updates and webhooks.

-- Null until the first update.
ALTER TABLE members ADD COLUMN updated_at TEXT;
ALTER TABLE access_groups ADD COLUMN updated_at TEXT;

-- The secret itself is not kept, since nothing is ever signed with it.
CREATE TABLE webhooks (
    seq           INTEGER PRIMARY KEY AUTOINCREMENT,
    -- Null for the webhook that a site starts with, which has the site's id.
    salt          BLOB,
    site          INTEGER NOT NULL REFERENCES sites,
    name          TEXT NOT NULL,
    url           TEXT NOT NULL,
    -- A JSON array.
    events        TEXT NOT NULL,
    secret_prefix TEXT NOT NULL,
    managed_by    TEXT,
    created_at    TEXT
) STRICT;

INSERT INTO webhooks (site, name, url, events, secret_prefix)
SELECT seq, 'Welcome mail', 'https://hooks.example.com/members',
       '["member.created","member.deleted"]', 'whsec_0000'
FROM sites;
