-- A daemon's database as version 1 wrote it. Never edit this file.
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    rig TEXT NOT NULL,
    state TEXT NOT NULL,
    reason TEXT,
    verdict TEXT,
    name TEXT NOT NULL,
    device TEXT NOT NULL,
    campaign TEXT NOT NULL,
    plan TEXT NOT NULL,
    priority INTEGER NOT NULL,
    place REAL NOT NULL,
    not_before REAL,
    schedule TEXT,
    due REAL,
    submitted REAL NOT NULL,
    started REAL,
    ended REAL,
    file TEXT,
    sweeps INTEGER NOT NULL DEFAULT 0,
    crashes INTEGER NOT NULL DEFAULT 0,
    active INTEGER NOT NULL DEFAULT 0,
    request TEXT
);
CREATE INDEX jobs_by_state ON jobs (state, rig);
CREATE INDEX jobs_by_file ON jobs (file);
CREATE UNIQUE INDEX jobs_by_fire ON jobs (schedule, due);
CREATE TABLE holds (
    rig TEXT PRIMARY KEY, kind TEXT NOT NULL, reason TEXT NOT NULL, since REAL NOT NULL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    file TEXT NOT NULL UNIQUE,
    stamp TEXT NOT NULL,
    started REAL,
    name TEXT,
    device TEXT,
    state TEXT,
    verdict TEXT,
    heading TEXT
);
CREATE INDEX runs_by_date ON runs (started);
CREATE INDEX runs_by_device ON runs (device, started);
CREATE TABLE baselines (device TEXT PRIMARY KEY, run INTEGER NOT NULL);
CREATE TABLE last_fires (schedule TEXT PRIMARY KEY, iso_time TEXT NOT NULL);
CREATE TABLE misses (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    schedule TEXT NOT NULL, due REAL NOT NULL, count INTEGER NOT NULL,
    cause TEXT NOT NULL, reason TEXT NOT NULL
);
CREATE INDEX misses_by_schedule ON misses (schedule);
INSERT INTO jobs VALUES (1, 'a', 'complete', NULL, 'pass', 'band-gap', '1N4148', 'cycles = 2',
    '{"name":"band-gap","device":"1N4148","planned_sweeps":2,"duration_s":90.5,"warnings":[],"on_interrupt":"resume"}',
    0, 1, NULL, 'nightly', 1797838200, 1797838200, 1797838201, 1797838800, 'one.h5', 2, 0, 0, NULL);
INSERT INTO jobs VALUES (2, 'a', 'queued', NULL, NULL, 'band-gap', '1N4148', 'cycles = 2',
    '{"name":"band-gap","device":"1N4148","planned_sweeps":2,"duration_s":90.5,"warnings":[],"on_interrupt":"resume"}',
    5, 2, 1797839000, NULL, NULL, 1797838300, NULL, NULL, NULL, 0, 0, 0, NULL);
INSERT INTO holds VALUES ('a', 'tripped', 'Safety trip: too hot.', 1797838900);
INSERT INTO last_fires VALUES ('nightly', '2026-12-21T07:30:00+00:00');
INSERT INTO misses VALUES (1, 'nightly', 1797751800, 1, 'late', 'The daemon was not running.');
PRAGMA user_version = 1;
