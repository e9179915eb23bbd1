-- +goose Up
-- The known vehicle's id, or '' for a stranger.
ALTER TABLE sessions ADD COLUMN vehicle TEXT NOT NULL DEFAULT '';
-- A priority set for this session alone, or 0.
ALTER TABLE sessions ADD COLUMN priority REAL NOT NULL DEFAULT 0;
-- Energy that the register claims, but the charger cannot have delivered.
ALTER TABLE sessions ADD COLUMN doubtful_kwh REAL NOT NULL DEFAULT 0;
