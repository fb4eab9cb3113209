SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.copies (
    object_id bigint NOT NULL,
    store_id integer NOT NULL,
    state text NOT NULL,
    name bytea,
    size bigint,
    mtime_ns bigint,
    tag text,
    verified_at double precision,
    proof text,
    asked integer NOT NULL,
    found bytea,
    hold text,
    problem text,
    claimed_at double precision,
    written_at double precision,
    source_id integer,
    thaw_at double precision
);
CREATE TABLE public.digests (
    object_id bigint NOT NULL,
    algorithm text NOT NULL,
    digest bytea NOT NULL,
    origin text NOT NULL,
    mutable boolean NOT NULL,
    imported_at double precision NOT NULL,
    actor text NOT NULL
);
CREATE TABLE public.events (
    id bigint NOT NULL,
    at double precision NOT NULL,
    actor text NOT NULL,
    action text NOT NULL,
    store_id integer,
    object_id bigint,
    path bytea,
    detail text NOT NULL
);
CREATE SEQUENCE public.events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.events_id_seq OWNED BY public.events.id;
CREATE TABLE public.exposure (
    store_id integer NOT NULL,
    activity text NOT NULL,
    started_at double precision NOT NULL,
    ended_at double precision NOT NULL,
    copies bigint NOT NULL,
    by_digest bigint NOT NULL,
    faults bigint NOT NULL,
    unchecked bigint NOT NULL,
    bytes_read bigint NOT NULL,
    byte_seconds double precision NOT NULL,
    seconds double precision NOT NULL,
    bytes_proven bigint NOT NULL
);
CREATE TABLE public.faults (
    id bigint NOT NULL,
    kind text NOT NULL,
    store_id integer,
    object_id bigint,
    path bytea,
    size bigint,
    detail text,
    last_good_at double precision,
    detected_at double precision NOT NULL,
    repair_started_at double precision,
    resolved_at double precision,
    outcome text,
    source_id integer,
    quarantine bytea
);
CREATE SEQUENCE public.faults_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.faults_id_seq OWNED BY public.faults.id;
CREATE TABLE public.notices (
    store_id integer NOT NULL,
    kind text NOT NULL,
    count bigint NOT NULL,
    examples text NOT NULL
);
CREATE TABLE public.objects (
    id bigint NOT NULL,
    key bytea NOT NULL,
    good_copies integer NOT NULL,
    path bytea NOT NULL,
    size bigint NOT NULL,
    sha256 bytea,
    first_seen_at double precision NOT NULL,
    unsettled boolean NOT NULL,
    placed boolean NOT NULL,
    lost boolean NOT NULL,
    retired boolean NOT NULL,
    moved_from bigint,
    challenge bytea,
    challenge_no integer NOT NULL,
    expected text,
    sent_no integer
);
CREATE SEQUENCE public.objects_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.objects_id_seq OWNED BY public.objects.id;
CREATE TABLE public.plans (
    id bigint NOT NULL,
    at double precision NOT NULL,
    actor text NOT NULL,
    reason text NOT NULL,
    changes text NOT NULL,
    document text NOT NULL
);
CREATE SEQUENCE public.plans_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.plans_id_seq OWNED BY public.plans.id;
CREATE TABLE public.retired_paths (
    key bytea NOT NULL,
    path bytea NOT NULL
);
CREATE TABLE public.settings (
    name text NOT NULL,
    value text NOT NULL
);
CREATE TABLE public.stores (
    id integer NOT NULL,
    name text NOT NULL,
    marker text,
    enrolled_at double precision NOT NULL,
    health text NOT NULL,
    idle boolean NOT NULL,
    stands_in_for integer,
    paused boolean NOT NULL,
    retired boolean NOT NULL,
    problem text,
    probed_at double precision,
    answered_at double precision,
    failing_since double precision,
    failures integer NOT NULL,
    needs_inventory boolean NOT NULL,
    inventoried_at double precision,
    inventory_tried_at double precision,
    brake_released_through bigint NOT NULL,
    tour text,
    planned_cycle_seconds double precision,
    planned_segments integer
);
CREATE SEQUENCE public.stores_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.stores_id_seq OWNED BY public.stores.id;
CREATE TABLE public.tallies (
    subject text NOT NULL,
    store_id integer NOT NULL,
    label text NOT NULL,
    number bigint NOT NULL,
    size bigint NOT NULL
);
ALTER TABLE ONLY public.events ALTER COLUMN id SET DEFAULT nextval('public.events_id_seq'::regclass);
ALTER TABLE ONLY public.faults ALTER COLUMN id SET DEFAULT nextval('public.faults_id_seq'::regclass);
ALTER TABLE ONLY public.objects ALTER COLUMN id SET DEFAULT nextval('public.objects_id_seq'::regclass);
ALTER TABLE ONLY public.plans ALTER COLUMN id SET DEFAULT nextval('public.plans_id_seq'::regclass);
ALTER TABLE ONLY public.stores ALTER COLUMN id SET DEFAULT nextval('public.stores_id_seq'::regclass);
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.copies VALUES (3, 3, 'good', NULL, 36, 1000000000000000000, NULL, 1583119211.7937262, 'digest', 5, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (3, 4, 'good', NULL, 36, 1000000000000000000, NULL, 1583119211.7639043, 'challenge', 3, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (3, 1, 'good', NULL, 36, 1000000000000000000, NULL, 1583119211.7531471, 'challenge', 3, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (3, 2, 'good', NULL, 36, 1000000000000000000, NULL, 1583119211.7824495, 'digest', 4, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (2, 3, 'good', NULL, 0, 1000000000000000000, NULL, 1583119211.7937262, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (10, 4, 'good', NULL, 51, 1000000000000000000, NULL, 1583119211.7231414, 'digest', 3, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (11, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583119211.7231414, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (12, 4, 'good', NULL, 63, 1000000000000000000, NULL, 1583119211.7231414, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (14, 2, 'conflict', NULL, 17, 1000000000000000000, NULL, 1583124014.7458663, NULL, 1, '\x382f5f6f9c8383d45586a4aac05d0ec4d1641ebbf571730bbf9817c061b1079c', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (2, 1, 'good', NULL, 0, 1000000000000000000, NULL, 1583119211.7531471, 'digest', 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (6, 3, 'good', NULL, 54, 1000000000000000000, NULL, 1583124014.7564814, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (10, 1, 'good', NULL, 51, 1000000000000000000, NULL, 1583124615.2768362, 'challenge', 5, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (12, 1, 'good', NULL, 63, 1000000000000000000, NULL, 1583119211.7531471, 'digest', 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (13, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583119211.7531471, 'digest', 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (2, 4, 'good', NULL, 0, 1000000000000000000, NULL, 1583119211.7639043, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (5, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583119211.7639043, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (6, 4, 'good', NULL, 54, 1000000000000000000, NULL, 1583119211.7639043, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (8, 4, 'good', NULL, 39, 1000000000000000000, NULL, 1583119211.7639043, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (9, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583119211.7639043, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9629223, 1, NULL);
INSERT INTO public.copies VALUES (9, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583124615.286588, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (5, 2, 'good', NULL, 45, 1000000000000000000, NULL, 1583119211.7714028, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (11, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583124615.286588, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (10, 3, 'good', NULL, 51, 1000000000000000000, NULL, 1583124615.286588, 'challenge', 5, NULL, NULL, NULL, NULL, 1583121612.9946744, 4, NULL);
INSERT INTO public.copies VALUES (12, 2, 'good', NULL, 63, 1000000000000000000, NULL, 1583119211.7714028, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (12, 3, 'good', NULL, 63, 1000000000000000000, NULL, 1583121612.9946744, 'digest', 0, NULL, NULL, NULL, NULL, 1583121612.9946744, 4, NULL);
INSERT INTO public.copies VALUES (2, 2, 'good', NULL, 0, 1000000000000000000, NULL, 1583119211.7824495, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (7, 4, 'good', NULL, 25, 1100000000000000000, NULL, 1583121612.9234998, 'digest', 3, NULL, NULL, NULL, NULL, 1583121612.9234998, 1, NULL);
INSERT INTO public.copies VALUES (5, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583119211.7937262, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (7, 1, 'good', NULL, 25, 1100000000000000000, NULL, 1583119812.144963, 'digest', 5, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (13, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583121612.9234998, 'digest', 0, NULL, NULL, NULL, NULL, 1583121612.9234998, 1, NULL);
INSERT INTO public.copies VALUES (7, 3, 'good', NULL, 25, 1100000000000000000, NULL, 1583121612.939613, 'digest', 2, NULL, NULL, NULL, NULL, 1583121612.939613, 1, NULL);
INSERT INTO public.copies VALUES (13, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583121612.939613, 'digest', 0, NULL, NULL, NULL, NULL, 1583121612.939613, 1, NULL);
INSERT INTO public.copies VALUES (7, 2, 'good', NULL, 25, 1100000000000000000, NULL, 1583121612.9533677, 'digest', 4, NULL, NULL, NULL, NULL, 1583121612.9533677, 1, NULL);
INSERT INTO public.copies VALUES (13, 2, 'good', NULL, 45, 1000000000000000000, NULL, 1583121612.9533677, 'digest', 0, NULL, NULL, NULL, NULL, 1583121612.9533677, 1, NULL);
INSERT INTO public.copies VALUES (15, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583124014.6955757, 'digest', 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (6, 1, 'changed', NULL, 18, 1100000000000000000, NULL, 1583119211.7531471, 'digest', 2, '\x904ea42b2a7e33dbd71777bb6a587103b6dc3b0027abc83593d82a6d7868d837', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (14, 1, 'conflict', NULL, 36, 1000000000000000000, NULL, 1583124014.724567, NULL, 0, '\x4d87deaf49de7a533017937b02804ed70792aecc94897fa386d8e0c32b970fe9', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (8, 3, 'missing', NULL, 39, 1000000000000000000, NULL, 1583119211.7359161, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117410.0096073, 1, NULL);
INSERT INTO public.copies VALUES (6, 2, 'good', NULL, 54, 1000000000000000000, NULL, 1583124014.7458663, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (5, 1, 'missing', NULL, 45, 1000000000000000000, NULL, 1583119211.7531471, 'digest', 2, NULL, 'move', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (14, 3, 'pending', NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (14, 4, 'pending', NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (8, 2, 'good', NULL, 39, 1000000000000000000, NULL, 1583124615.2612116, 'digest', 4, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (10, 2, 'good', NULL, 51, 1000000000000000000, NULL, 1583124615.2612116, 'digest', 6, NULL, NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (9, 2, 'good', NULL, 45, 1000000000000000000, NULL, 1583124615.2612116, 'challenge', 2, NULL, NULL, NULL, NULL, 1583121613.00694, 1, NULL);
INSERT INTO public.copies VALUES (11, 2, 'corrupt', NULL, 45, 1000000000000000000, NULL, 1583119211.7714028, 'challenge', 1, '\x422925d0cadf23ffa99561bd6778cd87dd58f056355f124fd6d4654fe04ff787', NULL, NULL, NULL, 1583117409.9866393, 1, NULL);
INSERT INTO public.copies VALUES (8, 1, 'good', NULL, 39, 1000000000000000000, NULL, 1583124615.2768362, 'digest', 5, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (9, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583124615.2768362, 'digest', 3, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (11, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583124615.2768362, 'digest', 3, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.digests VALUES (3, 'md5', '\x56e9741eb408d83b4c15a71449e48756', 'old.md5', false, 1583118010.3641424, 'keeper');
INSERT INTO public.events VALUES (1, 1583116809.125852, 'keeper', 'enrol', 1, NULL, NULL, '{}');
INSERT INTO public.events VALUES (2, 1583116809.125852, 'keeper', 'enrol', 2, NULL, NULL, '{}');
INSERT INTO public.events VALUES (3, 1583116809.125852, 'keeper', 'enrol', 3, NULL, NULL, '{}');
INSERT INTO public.events VALUES (4, 1583116809.125852, 'keeper', 'enrol', 4, NULL, NULL, '{}');
INSERT INTO public.events VALUES (5, 1583118010.3641424, 'keeper', 'import', NULL, NULL, NULL, '{"source": "/tmp/example-archive/old.md5", "entries": 1, "unmatched": 0, "recorded": 1, "contradicted": 0}');
INSERT INTO public.events VALUES (6, 1583119812.144963, 'keeper', 'accept', 1, 7, '\x6c6574746572732f726576697365642e747874', '{"old_sha256": "a7a675d9f28c218e31637450184b5c1c5f29d3ac6df54a8385c9f3762923493a", "old_size": 57, "new_sha256": "c0f3716561aa20d52b235dfca8776561a9b4911eddfb46376a74503166870412"}');
INSERT INTO public.events VALUES (7, 1583120412.361121, 'keeper', 'move', 1, 4, '\x696e626f782f66696c65642e747874', '{"old_path": "inbox/filed.txt", "new_path": "archive/filed.txt"}');
INSERT INTO public.events VALUES (8, 1583120412.361121, 'keeper', 'move', 1, 13, '\x617263686976652f66696c65642e747874', '{"old_path": "inbox/filed.txt", "new_path": "archive/filed.txt"}');
INSERT INTO public.events VALUES (9, 1583121012.4361897, 'keeper', 'retire', NULL, 1, '\x6472616674732f726574697265642e747874', '{}');
INSERT INTO public.events VALUES (10, 1583121612.9234998, 'auditd', 'quarantine', 4, 7, '\x6c6574746572732f726576697365642e747874', '{"kept_as": ".auditd/quarantine/20200302T040012Z/letters/revised.txt"}');
INSERT INTO public.events VALUES (11, 1583121612.939613, 'auditd', 'quarantine', 3, 7, '\x6c6574746572732f726576697365642e747874', '{"kept_as": ".auditd/quarantine/20200302T040012Z/letters/revised.txt"}');
INSERT INTO public.events VALUES (12, 1583121612.9533677, 'auditd', 'quarantine', 2, 7, '\x6c6574746572732f726576697365642e747874', '{"kept_as": ".auditd/quarantine/20200302T040012Z/letters/revised.txt"}');
INSERT INTO public.events VALUES (13, 1583121612.9946744, 'auditd', 'quarantine', 3, 12, '\x6f64642f2d636166c3a920ff27225c250a2e747874', '{"kept_as": ".auditd/quarantine/20200302T040012Z/odd/-caf\u00e9 \udcff''\"\\%\n.txt"}');
INSERT INTO public.events VALUES (14, 1583121613.00694, 'auditd', 'quarantine', 2, 9, '\x6d6170732f6d656e6465642e746966', '{"kept_as": ".auditd/quarantine/20200302T040012Z/maps/mended.tif"}');
INSERT INTO public.events VALUES (15, 1583122813.1444616, 'keeper', 'apply_plan', NULL, NULL, NULL, '{"changes": ["a: 11 segments in place of 90.", "b: a cycle of 66 days in place of 115 days. Faults a TB-year: 3 (was 1).", "b: 11 segments in place of 90.", "c: a cycle of 35 days in place of 37 days. Faults a TB-year: 5 (was 1).", "c: 11 segments in place of 90.", "shelf: a cycle of 45 days in place of 37 days. Faults a TB-year: 1.", "shelf: 11 segments in place of 90."]}');
INSERT INTO public.events VALUES (16, 1583123414.202287, 'keeper', 'pause', 4, NULL, NULL, '{}');
INSERT INTO public.exposure VALUES (4, 'inventory', 1583107200, 1583118610.930422, 1, 1, 0, 0, 36, 43234.82999038696, 0.003923892974853516, 0);
INSERT INTO public.exposure VALUES (3, 'inventory', 1583107200, 1583124014.6397839, 3, 0, 2, 0, 36, 291798.6837902069, 0.007680654525756836, 0);
INSERT INTO public.exposure VALUES (4, 'listing', 1583107200, 1583118610.9828935, 12, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (4, 'extra', 1583107200, 1583118611.1179833, 2, 0, 0, 0, 108, 129721.51012301445, 0.007416963577270508, 0);
INSERT INTO public.exposure VALUES (2, 'inventory', 1583107200, 1583124014.672293, 2, 2, 0, 0, 53, 43234.923151016235, 0.007317304611206055, 0);
INSERT INTO public.exposure VALUES (2, 'listing', 1583107200, 1583124014.714977, 26, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (1, 'inventory', 1583107200, 1583124014.724567, 20, 17, 5, 0, 739, 641271.4527747631, 0.05051875114440918, 0);
INSERT INTO public.exposure VALUES (1, 'audit', 1583119211.68764, 1583119211.7531471, 13, 11, 0, 0, 502, 701020.704174757, 0.040825605392456055, 0);
INSERT INTO public.exposure VALUES (4, 'audit', 1583119211.692033, 1583119211.7639043, 12, 2, 0, 0, 534, 789198.9029724598, 0.03046393394470215, 0);
INSERT INTO public.exposure VALUES (2, 'audit', 1583119211.6854436, 1583119211.7824495, 12, 4, 1, 0, 534, 789202.7231347561, 0.07873988151550293, 0);
INSERT INTO public.exposure VALUES (3, 'audit', 1583119211.692887, 1583119211.7937262, 12, 3, 1, 0, 483, 758551.9526388645, 0.043442726135253906, 0);
INSERT INTO public.exposure VALUES (3, 'extra', 1583107200, 1583124014.7564814, 2, 0, 0, 0, 111, 327818.86153149605, 0.0037932395935058594, 0);
INSERT INTO public.exposure VALUES (4, 'watch', 1583107200, 1583121612.803648, 0, 0, 0, 0, 0, 0, 4203.280871152878, 0);
INSERT INTO public.exposure VALUES (4, 'write', 1583107200, 1583121612.9234998, 14, 0, 0, 0, 604, 0, 0.1052241325378418, 0);
INSERT INTO public.exposure VALUES (1, 'extra', 1583107200, 1583124014.76174, 2, 2, 0, 0, 90, 248590.20570158958, 0.015239953994750977, 0);
INSERT INTO public.exposure VALUES (2, 'extra', 1583107200, 1583124014.7732153, 5, 1, 0, 0, 218, 576394.1033742428, 0.012237310409545898, 0);
INSERT INTO public.exposure VALUES (3, 'listing', 1583107200, 1583124014.778343, 23, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (1, 'listing', 1583107200, 1583124014.7944343, 36, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (1, 'watch', 1583107200, 1583124615.174965, 0, 0, 0, 0, 0, 0, 7205.652188062668, 0);
INSERT INTO public.exposure VALUES (3, 'write', 1583107200, 1583121612.9946744, 16, 0, 0, 0, 718, 0, 0.1538071632385254, 0);
INSERT INTO public.exposure VALUES (4, 'source', 1583107200, 1583121612.9946744, 2, 0, 0, 0, 114, 0, 0, 0);
INSERT INTO public.exposure VALUES (2, 'write', 1583107200, 1583121613.00694, 15, 0, 0, 0, 649, 0, 0.14585113525390625, 0);
INSERT INTO public.exposure VALUES (1, 'source', 1583107200, 1583121613.00694, 43, 0, 0, 0, 1857, 0, 0, 0);
INSERT INTO public.exposure VALUES (2, 'watch', 1583107200, 1583124615.174965, 0, 0, 0, 0, 0, 0, 7205.652188062668, 0);
INSERT INTO public.exposure VALUES (3, 'watch', 1583107200, 1583124615.174965, 0, 0, 0, 0, 0, 0, 7205.652188062668, 0);
INSERT INTO public.exposure VALUES (2, 'audit', 1583124615.2253518, 1583124615.2612116, 4, 3, 1, 0, 180, 677255.4957304001, 0.007877588272094727, 0);
INSERT INTO public.exposure VALUES (1, 'audit', 1583124615.2264767, 1583124615.2768362, 4, 3, 0, 0, 180, 785316.9289047718, 0.0055027008056640625, 0);
INSERT INTO public.exposure VALUES (3, 'audit', 1583124615.2299883, 1583124615.286588, 4, 0, 0, 0, 141, 639436.4480524063, 0.0047261714935302734, 0);
INSERT INTO public.faults VALUES (3, 'changed', 1, 7, '\x6c6574746572732f726576697365642e747874', 57, NULL, 1583117409.651432, 1583118610.9964116, NULL, 1583119812.144963, 'accepted', NULL, NULL);
INSERT INTO public.faults VALUES (1, 'missing', 1, 4, '\x696e626f782f66696c65642e747874', 45, NULL, 1583117409.651432, 1583118610.942363, NULL, 1583120412.361121, 'moved', NULL, NULL);
INSERT INTO public.faults VALUES (2, 'missing', 3, 10, '\x6d6170732f726566696c6c65642e746966', 51, NULL, 1583117410.0096073, 1583118610.968894, 1583121612.9742477, 1583121612.9946744, 'repaired', 4, NULL);
INSERT INTO public.faults VALUES (4, 'corrupt', 3, 12, '\x6f64642f2d636166c3a920ff27225c250a2e747874', 63, NULL, 1583117410.0096073, 1583119211.7359161, 1583121612.9742477, 1583121612.9946744, 'repaired', 4, '\x2e6175646974642f71756172616e74696e652f3230323030333032543034303031325a2f6f64642f2d636166c3a920ff27225c250a2e747874');
INSERT INTO public.faults VALUES (5, 'corrupt', 2, 9, '\x6d6170732f6d656e6465642e746966', 45, NULL, 1583117409.9866393, 1583119211.7714028, 1583121612.983636, 1583121613.00694, 'repaired', 1, '\x2e6175646974642f71756172616e74696e652f3230323030333032543034303031325a2f6d6170732f6d656e6465642e746966');
INSERT INTO public.faults VALUES (6, 'missing', 1, 5, '\x696e626f782f6d6f7665642e747874', 45, NULL, 1583119211.7531471, 1583124014.6284058, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (7, 'missing', 3, 8, '\x6d6170732f676f6e652e746966', 39, NULL, 1583119211.7359161, 1583124014.6397839, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (8, 'changed', 1, 6, '\x6c6574746572732f6564697465642e747874', 54, NULL, 1583119211.7531471, 1583124014.6955757, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (9, 'conflict', 2, 14, '\x64697370757465642e747874', 17, NULL, NULL, 1583124014.724567, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (10, 'conflict', 1, 14, '\x64697370757465642e747874', 17, NULL, NULL, 1583124014.724567, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (11, 'corrupt', 2, 11, '\x6d6170732f726f7474656e2e746966', 45, NULL, 1583119211.7714028, 1583124615.2612116, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.objects VALUES (3, '\x02cc5d0522833764a2f33899956be74943494219', 4, '\x696d706f727465642e62696e', 36, '\x7e95c25d2d26329dd0d019109046c109d72179096f76db2b02fcdf8de55ee6c9', 1583117409.651432, false, true, false, false, NULL, '\x2178cba38e71bbd7af3c49279a3969beec750d68eb56c5307989a016876a224fd5d43b00d9388f1a1e22ca8ee33a60768047879c6c15dbeacd347dc436f50e96', 5, NULL, NULL);
INSERT INTO public.objects VALUES (6, '\x96524b45f01c626a0a6cb8e2ffbdf21ca4e3232b', 3, '\x6c6574746572732f6564697465642e747874', 54, '\x889956ab98bc941b0ef8ecc552c167946832848c3b32edeeb9a4d9f3d5506cf5', 1583117409.651432, false, true, false, false, NULL, '\xe75ed702a51c6b2fbb9ca1280bd0182b1ed433982e49f8b3f84e30edc6d6ecc6003db8ea2564ee08c50dc5fe5eabcbc414bc5d0ddd0463d6c484ba5aee15e873', 2, NULL, NULL);
INSERT INTO public.objects VALUES (4, '\xe278f26bc9695d886e25614fe70d2e73e1ab805a', 0, '\x696e626f782f66696c65642e747874', 45, '\x99985b4b8801b5ce37c89259394cd6adad2b05ce638f401d150d2345388505cd', 1583117409.651432, false, true, false, true, NULL, NULL, 1, NULL, NULL);
INSERT INTO public.objects VALUES (1, '\xa4614d9f1cb901734689f0646c81ebb4879c9aa0', 0, '\x6472616674732f726574697265642e747874', 54, '\xcd78534887494f173864ad33fb9feb83053889b752df4df2d709f8a9346860af', 1583117409.651432, false, true, false, true, NULL, NULL, 2, NULL, NULL);
INSERT INTO public.objects VALUES (15, '\x24a8bf8bcc15ac1e2b83bd1deeab8ad9830d8992', 1, '\x617263686976652f6d6f7665642e747874', 45, '\x14aa3faab896669e39c2f15438c32d92d315224db43cecb17a8a6330eb29f8cb', 1583124014.6955757, false, false, false, false, 5, '\xde4c7df25152235e5b24621cb4a3ea55c46d9c3a994d9c83b35eca59473952088565f34409c0bc0927993acede72a871676cd90a1be39fcfdb8d9ea0e3ed76b5', 1, NULL, NULL);
INSERT INTO public.objects VALUES (14, '\x02cc5d05d9351d0c723bc52f880ae367a931a30a', 0, '\x64697370757465642e747874', 17, NULL, 1583124014.672293, false, true, false, false, NULL, NULL, 1, NULL, NULL);
INSERT INTO public.objects VALUES (2, '\x02cc5d052e5ecbac8e9ef7cd8615e13ab99c318b', 4, '\x656d707479', 0, '\xe3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855', 1583117409.651432, false, true, false, false, NULL, '\xd90793ef016196c9dad0ac77b8d19fea8eb69bfd54c170c62a394d08ec0a3c15e2d844602da5cc463ea89b6997e8ae66d6173a77301a5ca137b2ef406a621602', 2, NULL, NULL);
INSERT INTO public.objects VALUES (10, '\x1c54e2d77a9ed85ab41575c3582a5edb8cb9770a', 4, '\x6d6170732f726566696c6c65642e746966', 51, '\x6c6aca96ede578ea2925aa965fc283a8e2ec226a27ece62293c20e15bc381eed', 1583117409.651432, false, true, false, false, NULL, '\x6eedcbb9aad23c373cf02e7852f100c7ed91888ac9b8f93a15b8694192158c90a6d7f42471bda862b1df446d321e248d43252544ac11b2cdc6787e209e7881aa', 6, NULL, NULL);
INSERT INTO public.objects VALUES (8, '\x1c54e2d77d49fcd9544f3f58f07ec77b9b23360c', 3, '\x6d6170732f676f6e652e746966', 39, '\xa3aa7347f6f113224221cf4e18bd159be38a9805b78bf8fa9bf6511d9f04471e', 1583117409.651432, false, true, false, false, NULL, '\x1e302cad2200b0abb893f2983af86258e410a3b175ae5b3b306154a91e8b04723ec4db9e6d87bb1035ad48583a9cafb94870b02dd79f8b79584a8d342f882955', 5, NULL, NULL);
INSERT INTO public.objects VALUES (9, '\x1c54e2d7f327f406c38d187574a6722e2c4eca88', 4, '\x6d6170732f6d656e6465642e746966', 45, '\x3b39f02e3141cf12a1757fee4bcd80dddad8c96a15805a9af5cc253bb9a62c1b', 1583117409.651432, false, true, false, false, NULL, '\xc3de176140f0bc89c5494baa106f2c4c89816bc7b7efe174829c2e4fb5ed998e9121627fbdaa9957cf8e61c7cd82d979b0e19ecad2a8c13d19c4443878dd763e', 3, NULL, NULL);
INSERT INTO public.objects VALUES (11, '\x1c54e2d7b86335fafac0ac90e930e0fcc373c337', 3, '\x6d6170732f726f7474656e2e746966', 45, '\x77e301efe16190eeb41b132de36d413512f4f1770c0c27b24a52caaee863c8fa', 1583117409.651432, false, true, false, false, NULL, '\x966879b18bc1661adfe684bb25b9b38dea127ee3cb4c85e5fbb9d694bedf8bf8fac41ee2323e5da1c7bd7db536a97ee993a17ccf760ece4cf409a06237a9a3b5', 3, NULL, NULL);
INSERT INTO public.objects VALUES (7, '\x96524b451c23b2de9355efa82f8ddee9f3c6fa0b', 4, '\x6c6574746572732f726576697365642e747874', 25, '\xc0f3716561aa20d52b235dfca8776561a9b4911eddfb46376a74503166870412', 1583117409.651432, false, true, false, false, NULL, '\xf5f6bb418d4b596dcfeaeb0f5bac6c74a6ae0e30a71a937b586171c1fa2fd4606d6eacfd8afcd452ad242d72038e6c97adf79b5c195307f27608a2b406021921', 5, NULL, NULL);
INSERT INTO public.objects VALUES (13, '\x24a8bf8b9757e0dad2d4ecc145cdb3f835c74542', 4, '\x617263686976652f66696c65642e747874', 45, '\x99985b4b8801b5ce37c89259394cd6adad2b05ce638f401d150d2345388505cd', 1583118610.9964116, false, true, false, false, NULL, '\xebc25bdf4ee97723ca2f51cc29cd14b619094666a7d389fab06315d6db539f20cf0dcf82dcf4187e73ef07189d4be22f2ffb32c04019170bf52deece6867dceb', 2, NULL, NULL);
INSERT INTO public.objects VALUES (12, '\xdb35898d5234aa168336b02a98647abe898ea0e7', 4, '\x6f64642f2d636166c3a920ff27225c250a2e747874', 63, '\x8de4f1b5e77c82db9c4151ae5cd5b58a5789090f39382915b82f5de4734517c6', 1583117409.651432, false, true, false, false, NULL, '\xad2165137acb0bc1bee79c2b820dabfa997c87cf67d8a5db70ec40bf29accaf816b7ef1d708678407e0671680ff086cb1d487098388f8b1d1081ee6878152b2f', 2, NULL, NULL);
INSERT INTO public.objects VALUES (5, '\xe278f26b257ef7d20d85dcf456d6434b749bcd01', 3, '\x696e626f782f6d6f7665642e747874', 45, '\x14aa3faab896669e39c2f15438c32d92d315224db43cecb17a8a6330eb29f8cb', 1583117409.651432, false, true, false, false, NULL, '\x41894da836e90dd6eec3570c98a4a8dca81c827f666b750eb4c09944c1d26b9962b2029581939696e00b40f1de74129fac5d400b376260a00d0757e9fd38c7fa', 2, NULL, NULL);
INSERT INTO public.plans VALUES (1, 1583117409.7328644, 'auditd', 'there was no plan yet', '["a: a cycle of 115 days in place of 90 days. Faults a TB-year: 1.", "b: a cycle of 115 days in place of 90 days. Faults a TB-year: 1.", "c: a cycle of 37 days in place of 90 days. Faults a TB-year: 1.", "shelf: a cycle of 37 days in place of 90 days. Faults a TB-year: 1."]', '{"at": "2020-03-02T02:50:09.732864Z", "meets_target": true, "objects": 12, "bytes": 534, "target": 1e-05, "budget_per_year": 500.0, "objective": "loss", "budget_binds": false, "evidence": {"a": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "b": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "c": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "shelf": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}}, "shared_risks": [{"kind": "site", "label": "library", "stores": ["a", "b"], "mean": 0.002, "low": 1.1861422582828496e-15, "high": 0.011608702106462684, "events": 0, "exposure": 0.0, "prior_share": 1.0}, {"kind": "site", "label": "annex", "stores": ["c"], "mean": 0.002, "low": 1.1861422582828496e-15, "high": 0.011608702106462684, "events": 0, "exposure": 0.0, "prior_share": 1.0}, {"kind": "site", "label": "this host''s site", "stores": ["shelf"], "mean": 0.002, "low": 1.1861422582828496e-15, "high": 0.011608702106462684, "events": 0, "exposure": 0.0, "prior_share": 1.0}], "current": {"copies": 4, "annual_loss": 6.305612558089077e-08, "cost_per_year": 2.5691333333333334e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.4228333333333335e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.0828333333333332e-09}}, "b": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.4228333333333335e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.0828333333333332e-09}}, "c": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.4228333333333335e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.0828333333333332e-09}}, "shelf": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.4228333333333335e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.0828333333333332e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.305612558316644e-08, "target": 1e-05, "meets_target": true}}}, "recommended": {"copies": 4, "annual_loss": 6.11863917090376e-08, "cost_per_year": 2.832270740305523e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.187434782608696e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 8.474347826086958e-10}}, "b": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.187434782608696e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 8.474347826086958e-10}}, "c": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.973918918918919e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.633918918918919e-09}}, "shelf": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.973918918918919e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.633918918918919e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.118639171035388e-08, "target": 1e-05, "meets_target": true}}}, "applicable": {"copies": 4, "annual_loss": 6.11863917090376e-08, "cost_per_year": 2.832270740305523e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.187434782608696e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 8.474347826086958e-10}}, "b": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.187434782608696e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 8.474347826086958e-10}}, "c": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.973918918918919e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.633918918918919e-09}}, "shelf": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.973918918918919e-09, "costs": {"storage": 5.34e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.633918918918919e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.118639171035388e-08, "target": 1e-05, "meets_target": true}}}, "notes": [], "not_modelled": ["formats that become unreadable", "damage older than the first digest", "one mistake copied to several stores", "bugs in auditd", "the end of your funding"], "common_shock": "Theft of auditd''s own credentials, or ransomware on its host, reaches every store that it can write. That is not in the figure. A read-only store, an agent or Object Lock guards against it."}');
INSERT INTO public.plans VALUES (2, 1583122813.1444616, 'keeper', 'a person applied it', '["a: 11 segments in place of 90.", "b: a cycle of 66 days in place of 115 days. Faults a TB-year: 3 (was 1).", "b: 11 segments in place of 90.", "c: a cycle of 35 days in place of 37 days. Faults a TB-year: 5 (was 1).", "c: 11 segments in place of 90.", "shelf: a cycle of 45 days in place of 37 days. Faults a TB-year: 1.", "shelf: 11 segments in place of 90."]', '{"at": "2020-03-02T04:20:13.144462Z", "meets_target": true, "objects": 11, "bytes": 448, "target": 1e-05, "budget_per_year": 500.0, "objective": "loss", "budget_binds": false, "evidence": {"a": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 0.9999999999999412, "low": 0.003932140000019291, "high": 3.841458820693898, "events": 0, "exposure": 2.942912067940155e-14, "prior_share": 0.9999999999999412}, "bursts_per_year": {"mean": 0.09999866716614396, "low": 0.0051292610733157055, "high": 0.29956923454200113, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999866716614396}, "deaths_per_year": {"mean": 0.04999966678931542, "low": 0.002564647627903789, "high": 0.14978561546769778, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999933357863082}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "b": {"incidents": 1, "faults": 1, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 2.999999999999825, "low": 0.35184631774925096, "high": 7.8147279032507235, "events": 1, "exposure": 2.9224185082658876e-14, "prior_share": 0.9999999999999416}, "bursts_per_year": {"mean": 0.09999866716614396, "low": 0.0051292610733157055, "high": 0.29956923454200113, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999866716614396}, "deaths_per_year": {"mean": 0.04999966678931542, "low": 0.002564647627903789, "high": 0.14978561546769778, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999933357863082}, "burst_share": 0.01, "repair_seconds": 3000.6177685260773, "worse_since": null}, "c": {"incidents": 2, "faults": 2, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 4.999999999999733, "low": 1.145476226061708, "high": 11.070497693515758, "events": 2, "exposure": 2.6766787728308908e-14, "prior_share": 0.9999999999999465}, "bursts_per_year": {"mean": 0.09999866716614396, "low": 0.0051292610733157055, "high": 0.29956923454200113, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999866716614396}, "deaths_per_year": {"mean": 0.04999966678931542, "low": 0.002564647627903789, "high": 0.14978561546769778, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999933357863082}, "burst_share": 0.01, "repair_seconds": 3001.0948462486267, "worse_since": null}, "shelf": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 0.9999999999999389, "low": 0.003932140000019282, "high": 3.8414588206938896, "events": 0, "exposure": 3.050974261434111e-14, "prior_share": 0.9999999999999389}, "bursts_per_year": {"mean": 0.09999866716614396, "low": 0.0051292610733157055, "high": 0.29956923454200113, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999866716614396}, "deaths_per_year": {"mean": 0.04999966678931542, "low": 0.002564647627903789, "high": 0.14978561546769778, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999933357863082}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}}, "shared_risks": [{"kind": "site", "label": "library", "stores": ["a", "b"], "mean": 0.0019999946686077292, "low": 1.1861390963880157e-15, "high": 0.011608671161190342, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999973343038645}, {"kind": "site", "label": "annex", "stores": ["c"], "mean": 0.0019999946686077292, "low": 1.1861390963880157e-15, "high": 0.011608671161190342, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999973343038645}, {"kind": "site", "label": "this host''s site", "stores": ["shelf"], "mean": 0.0019999946686077292, "low": 1.1861390963880157e-15, "high": 0.011608671161190342, "events": 0, "exposure": 0.00013328516207359456, "prior_share": 0.9999973343038645}], "current": {"copies": 4, "annual_loss": 6.118501498756942e-08, "cost_per_year": 2.376137250293772e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "b": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "c": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.68972972972973e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.2097297297297297e-09}}, "shelf": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.68972972972973e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.2097297297297297e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.118501501913926e-08, "target": 1e-05, "meets_target": true}}, "annual_loss_interval": [7.443992448187851e-11, 2.0558434053133436e-07], "annual_loss_by_cause": {"silent": 9.498371066642473e-17, "bursts": 8.198042204509803e-10, "deaths": 4.037199305590808e-08, "shocks": 1.9993217616226655e-08}, "any_loss_probability": 7.601143417191724e-08}, "recommended": {"copies": 4, "annual_loss": 6.120022615044705e-08, "cost_per_year": 2.40226332894159e-08, "meets_target": true, "probe_every_seconds": 3600, "stores": {"a": {"cycle_days": 115.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "b": {"cycle_days": 66.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.718787878787879e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.2387878787878788e-09}}, "c": {"cycle_days": 35.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.8160000000000005e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.336e-09}}, "shelf": {"cycle_days": 45.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.296888888888889e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.8168888888888887e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.120022618063645e-08, "target": 1e-05, "meets_target": true}}, "annual_loss_interval": [7.111392370782556e-11, 2.0549875693292952e-07], "annual_loss_by_cause": {"silent": 9.161630429218767e-17, "bursts": 8.310782083131953e-10, "deaths": 4.0343099402677856e-08, "shocks": 2.0026048447839685e-08}, "any_loss_probability": 7.611262428418642e-08}, "applicable": {"copies": 4, "annual_loss": 6.120022615044705e-08, "cost_per_year": 2.40226332894159e-08, "meets_target": true, "probe_every_seconds": 3600, "stores": {"a": {"cycle_days": 115.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "b": {"cycle_days": 66.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.718787878787879e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.2387878787878788e-09}}, "c": {"cycle_days": 35.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.8160000000000005e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.336e-09}}, "shelf": {"cycle_days": 45.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.296888888888889e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.8168888888888887e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.120022618063645e-08, "target": 1e-05, "meets_target": true}}}, "notes": [], "not_modelled": ["formats that become unreadable", "damage older than the first digest", "one mistake copied to several stores", "bugs in auditd", "the end of your funding"], "common_shock": "Theft of auditd''s own credentials, or ransomware on its host, reaches every store that it can write. That is not in the figure. A read-only store, an agent or Object Lock guards against it.", "best_change": {"text": "Move b to another site.", "annual_loss": 6.145886939113298e-09, "cost_per_year": 2.40226332894159e-08}, "one_more_store": null, "simulation": {"rates_raised_by": 32.0, "losses": 780, "expected_losses": 817.4516719773798, "agrees": true}}');
INSERT INTO public.settings VALUES ('id', '"04111dfae4585c25a6d2f4c6613687a2"');
INSERT INTO public.settings VALUES ('placement', '"c1e302433b98aaa485058e97704b419df33958356d3cfdfc6aa9bd4017ad4e44"');
INSERT INTO public.settings VALUES ('schedule_epoch', '1583117409.5744762');
INSERT INTO public.settings VALUES ('snapshot:4', '{"at": 1583117410.1193264, "marker": "af96066f73b1ccba8b199e6c35c827f9", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.settings VALUES ('imported_at', '1583118010.3641424');
INSERT INTO public.settings VALUES ('planned_stores', '{}');
INSERT INTO public.settings VALUES ('plan_basis', '{"at": 1583122814.1362758, "config": "89673fb12a63bf3bcacf235d66ec522842f565fbbaa9bc261018e11ff2dda337", "stores": [[1, 1583116809.125852, true, false, false], [2, 1583116809.125852, true, false, false], [3, 1583116809.125852, true, false, false], [4, 1583116809.125852, true, false, false]], "faults": [5, 0], "size": [26, 64]}');
INSERT INTO public.settings VALUES ('snapshot:3', '{"at": 1583125215.3974292, "marker": "0884dbade5a587752760579aaebb7219", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.settings VALUES ('snapshot:2', '{"at": 1583125215.3974292, "marker": "43d58ef5a53406189e143afade379832", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.settings VALUES ('snapshot:1', '{"at": 1583125215.3974292, "marker": "af5440378f8b5c0b92e40fde0c50497f", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.stores VALUES (1, 'a', 'af5440378f8b5c0b92e40fde0c50497f', 1583116809.125852, 'online', false, NULL, false, false, NULL, 1583124615.174965, 1583124615.174965, NULL, 0, false, 1583124014.572561, 1583124014.572561, 0, '{"phase": 0.9888888888888889, "paced_at": 1583031009.5744762, "cursor": null, "origin": null, "origin_phase": null, "segment_end": null, "segment_started_at": null}', 9936000, 11);
INSERT INTO public.stores VALUES (2, 'b', '43d58ef5a53406189e143afade379832', 1583116809.125852, 'online', false, NULL, false, false, NULL, 1583124615.174965, 1583124615.174965, NULL, 0, false, 1583124014.5805144, 1583124014.5805144, 0, '{"phase": 0.24444444444444444, "paced_at": 1583074209.5744762, "cursor": null, "origin": null, "origin_phase": null, "segment_end": null, "segment_started_at": null}', 5702400, 11);
INSERT INTO public.stores VALUES (3, 'c', '0884dbade5a587752760579aaebb7219', 1583116809.125852, 'online', false, NULL, false, false, NULL, 1583124615.174965, 1583124615.174965, NULL, 0, false, 1583124014.5807312, 1583124014.5807312, 0, '{"phase": 0.5, "paced_at": 1583117409.5744762, "cursor": null, "origin": null, "origin_phase": null, "segment_end": null, "segment_started_at": null}', 3024000, 11);
INSERT INTO public.stores VALUES (4, 'shelf', 'af96066f73b1ccba8b199e6c35c827f9', 1583116809.125852, 'online', false, NULL, true, false, NULL, NULL, 1583121612.803648, NULL, 0, false, 1583118610.874323, 1583118610.874323, 0, '{"phase": 0.7555555555555555, "paced_at": 1583109729.5744762, "cursor": 0, "origin": 0, "origin_phase": 0.7444444444444445, "segment_end": null, "segment_started_at": null}', 3888000, 11);
INSERT INTO public.tallies VALUES ('copies', 1, 'changed', 1, 54);
INSERT INTO public.tallies VALUES ('faults', 2, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('open_faults', 2, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('faults', 1, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('open_faults', 1, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('seal', 0, '', 15, 27692851458);
INSERT INTO public.tallies VALUES ('objects', 0, '1', 1, 45);
INSERT INTO public.tallies VALUES ('objects', 0, '0', 1, 17);
INSERT INTO public.tallies VALUES ('copies', 4, 'good', 11, 448);
INSERT INTO public.tallies VALUES ('copies', 2, 'conflict', 1, 17);
INSERT INTO public.tallies VALUES ('copies', 1, 'conflict', 1, 17);
INSERT INTO public.tallies VALUES ('objects', 0, '2', 0, 0);
INSERT INTO public.tallies VALUES ('copies', 2, 'pending', 0, 0);
INSERT INTO public.tallies VALUES ('copies', 3, 'pending', 1, 17);
INSERT INTO public.tallies VALUES ('open_faults', 3, 'corrupt', 0, 0);
INSERT INTO public.tallies VALUES ('read', 4, '', 0, 1396);
INSERT INTO public.tallies VALUES ('copies', 4, 'pending', 1, 17);
INSERT INTO public.tallies VALUES ('faults', 2, 'corrupt', 2, 0);
INSERT INTO public.tallies VALUES ('open_faults', 2, 'corrupt', 1, 0);
INSERT INTO public.tallies VALUES ('read', 2, '', 0, 1634);
INSERT INTO public.tallies VALUES ('changes', 0, '', 132, 0);
INSERT INTO public.tallies VALUES ('copies', 3, 'corrupt', 0, 0);
INSERT INTO public.tallies VALUES ('objects', 0, '4', 7, 265);
INSERT INTO public.tallies VALUES ('copies', 2, 'good', 10, 403);
INSERT INTO public.tallies VALUES ('objects', 0, '3', 4, 183);
INSERT INTO public.tallies VALUES ('copies', 2, 'corrupt', 1, 45);
INSERT INTO public.tallies VALUES ('read', 1, '', 0, 3368);
INSERT INTO public.tallies VALUES ('read', 3, '', 0, 1489);
INSERT INTO public.tallies VALUES ('faults', 1, 'missing', 2, 0);
INSERT INTO public.tallies VALUES ('open_faults', 1, 'missing', 1, 0);
INSERT INTO public.tallies VALUES ('faults', 3, 'corrupt', 1, 0);
INSERT INTO public.tallies VALUES ('copies', 1, 'missing', 1, 45);
INSERT INTO public.tallies VALUES ('faults', 3, 'missing', 2, 0);
INSERT INTO public.tallies VALUES ('open_faults', 3, 'missing', 1, 0);
INSERT INTO public.tallies VALUES ('copies', 3, 'good', 10, 409);
INSERT INTO public.tallies VALUES ('copies', 3, 'missing', 1, 39);
INSERT INTO public.tallies VALUES ('faults', 1, 'changed', 2, 0);
INSERT INTO public.tallies VALUES ('open_faults', 1, 'changed', 1, 0);
INSERT INTO public.tallies VALUES ('copies', 1, 'good', 10, 394);
SELECT pg_catalog.setval('public.events_id_seq', 16, true);
SELECT pg_catalog.setval('public.faults_id_seq', 11, true);
SELECT pg_catalog.setval('public.objects_id_seq', 15, true);
SELECT pg_catalog.setval('public.plans_id_seq', 2, true);
SELECT pg_catalog.setval('public.stores_id_seq', 4, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.copies
    ADD CONSTRAINT copies_pkey PRIMARY KEY (object_id, store_id);
ALTER TABLE ONLY public.digests
    ADD CONSTRAINT digests_pkey PRIMARY KEY (object_id, algorithm);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.exposure
    ADD CONSTRAINT exposure_pkey PRIMARY KEY (store_id, activity, started_at);
ALTER TABLE ONLY public.faults
    ADD CONSTRAINT faults_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.notices
    ADD CONSTRAINT notices_pkey PRIMARY KEY (store_id, kind);
ALTER TABLE ONLY public.objects
    ADD CONSTRAINT objects_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.plans
    ADD CONSTRAINT plans_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.retired_paths
    ADD CONSTRAINT retired_paths_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.settings
    ADD CONSTRAINT settings_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.stores
    ADD CONSTRAINT stores_name_key UNIQUE (name);
ALTER TABLE ONLY public.stores
    ADD CONSTRAINT stores_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tallies
    ADD CONSTRAINT tallies_pkey PRIMARY KEY (subject, store_id, label);
CREATE INDEX copies_claimed ON public.copies USING btree (store_id, object_id) WHERE (claimed_at IS NOT NULL);
CREATE INDEX copies_held ON public.copies USING btree (store_id, hold, object_id) WHERE (hold IS NOT NULL);
CREATE INDEX copies_not_good ON public.copies USING btree (store_id, object_id) WHERE (state <> 'good'::text);
CREATE INDEX copies_problem ON public.copies USING btree (store_id, object_id) WHERE (problem IS NOT NULL);
CREATE INDEX copies_thawing ON public.copies USING btree (store_id, object_id) WHERE (thaw_at IS NOT NULL);
CREATE INDEX events_object ON public.events USING btree (object_id);
CREATE INDEX faults_object ON public.faults USING btree (object_id);
CREATE INDEX faults_open ON public.faults USING btree (store_id, object_id) WHERE (resolved_at IS NULL);
CREATE INDEX objects_key ON public.objects USING btree (key);
CREATE INDEX objects_moved ON public.objects USING btree (moved_from) WHERE (moved_from IS NOT NULL);
CREATE INDEX objects_unplaced ON public.objects USING btree (id) WHERE (NOT placed);
CREATE INDEX objects_unplaced_digest ON public.objects USING btree (sha256, moved_from) WHERE (NOT placed);
ALTER TABLE ONLY public.copies
    ADD CONSTRAINT copies_object_id_fkey FOREIGN KEY (object_id) REFERENCES public.objects(id);
ALTER TABLE ONLY public.copies
    ADD CONSTRAINT copies_store_id_fkey FOREIGN KEY (store_id) REFERENCES public.stores(id);
ALTER TABLE ONLY public.digests
    ADD CONSTRAINT digests_object_id_fkey FOREIGN KEY (object_id) REFERENCES public.objects(id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_store_id_fkey FOREIGN KEY (store_id) REFERENCES public.stores(id);
ALTER TABLE ONLY public.exposure
    ADD CONSTRAINT exposure_store_id_fkey FOREIGN KEY (store_id) REFERENCES public.stores(id);
ALTER TABLE ONLY public.faults
    ADD CONSTRAINT faults_source_id_fkey FOREIGN KEY (source_id) REFERENCES public.stores(id);
ALTER TABLE ONLY public.faults
    ADD CONSTRAINT faults_store_id_fkey FOREIGN KEY (store_id) REFERENCES public.stores(id);
ALTER TABLE ONLY public.notices
    ADD CONSTRAINT notices_store_id_fkey FOREIGN KEY (store_id) REFERENCES public.stores(id);
