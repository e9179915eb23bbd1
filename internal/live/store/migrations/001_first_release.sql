-- Times are milliseconds since 1970 in UTC; 0 stands for none. A released migration is never edited.

-- +goose Up
CREATE TABLE sessions (
    id                INTEGER PRIMARY KEY,
    charger           TEXT    NOT NULL,
    connector         INTEGER NOT NULL,
    transaction_id    TEXT    NOT NULL,
    start_key         TEXT    NOT NULL,
    tag               TEXT    NOT NULL,
    received_at       INTEGER NOT NULL,
    started_at        INTEGER NOT NULL,
    ended_at          INTEGER NOT NULL,
    stop_received     INTEGER NOT NULL,
    first_wh          REAL,
    last_wh           REAL,
    read_at           INTEGER NOT NULL,
    energy_kwh        REAL    NOT NULL,
    peak_kw           REAL    NOT NULL,
    cost              REAL    NOT NULL,
    uncontrolled_cost REAL    NOT NULL,
    request_source    TEXT    NOT NULL,
    request_departure INTEGER NOT NULL,
    request_kwh       REAL    NOT NULL,
    mode              TEXT    NOT NULL,
    claim             TEXT    NOT NULL
) STRICT;
CREATE INDEX sessions_by_transaction ON sessions (charger, transaction_id);
CREATE INDEX sessions_by_start_key ON sessions (charger, start_key);
CREATE INDEX sessions_by_outlet ON sessions (charger, connector, started_at);
CREATE INDEX sessions_by_start ON sessions (started_at);
CREATE INDEX sessions_open ON sessions (id) WHERE ended_at = 0;

-- Keyed by time first, so that writing appends and pruning cuts one end.
CREATE TABLE readings (
    at          INTEGER NOT NULL,
    session_id  INTEGER NOT NULL,
    register_wh REAL,
    kw          REAL,
    PRIMARY KEY (at, session_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE site_minutes (
    at          INTEGER PRIMARY KEY,
    charging_kw REAL NOT NULL,
    base_kw     REAL NOT NULL,
    price       REAL NOT NULL,
    limit_kw    REAL
) STRICT;

-- Documents in JSON: what each charger may draw, peaks, limits, cached prices, secrets.
CREATE TABLE documents (
    kind  TEXT NOT NULL,
    name  TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (kind, name)
) STRICT, WITHOUT ROWID;
