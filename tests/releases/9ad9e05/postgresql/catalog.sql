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
INSERT INTO public.copies VALUES (7, 1, 'good', NULL, 25, 1100000000000000000, NULL, 1583119824.2741141, 'digest', 5, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (11, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583119223.7602484, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (6, 3, 'good', NULL, 54, 1000000000000000000, NULL, 1583124028.407939, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.copies VALUES (12, 4, 'good', NULL, 63, 1000000000000000000, NULL, 1583119223.7602484, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (2, 2, 'good', NULL, 0, 1000000000000000000, NULL, 1583119223.828737, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (3, 2, 'good', NULL, 36, 1000000000000000000, NULL, 1583119223.828737, 'challenge', 4, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (2, 1, 'good', NULL, 0, 1000000000000000000, NULL, 1583119223.730496, 'digest', 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (5, 1, 'missing', NULL, 45, 1000000000000000000, NULL, 1583119223.730496, 'digest', 2, NULL, 'move', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (15, 3, 'pending', NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (15, 4, 'pending', NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (10, 3, 'good', NULL, 51, 1000000000000000000, NULL, 1583124629.37302, 'challenge', 5, NULL, NULL, NULL, NULL, 1583121625.629454, 1, NULL);
INSERT INTO public.copies VALUES (12, 1, 'good', NULL, 63, 1000000000000000000, NULL, 1583119223.730496, 'digest', 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (14, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583119223.730496, 'digest', 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (3, 1, 'good', NULL, 36, 1000000000000000000, NULL, 1583119223.730496, 'challenge', 4, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (7, 3, 'good', NULL, 25, 1100000000000000000, NULL, 1583121625.4837623, 'digest', 4, NULL, NULL, NULL, NULL, 1583121625.4837623, 1, NULL);
INSERT INTO public.copies VALUES (5, 2, 'good', NULL, 45, 1000000000000000000, NULL, 1583119223.7685559, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (8, 1, 'good', NULL, 39, 1000000000000000000, NULL, 1583124629.2865734, 'digest', 4, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (9, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583124629.2865734, 'digest', 3, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (12, 2, 'good', NULL, 63, 1000000000000000000, NULL, 1583119223.7685559, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (14, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583121625.4837623, 'digest', 0, NULL, NULL, NULL, NULL, 1583121625.4837623, 1, NULL);
INSERT INTO public.copies VALUES (7, 4, 'good', NULL, 25, 1100000000000000000, NULL, 1583121625.5189345, 'digest', 3, NULL, NULL, NULL, NULL, 1583121625.5189345, 1, NULL);
INSERT INTO public.copies VALUES (14, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583121625.5189345, 'digest', 0, NULL, NULL, NULL, NULL, 1583121625.5189345, 1, NULL);
INSERT INTO public.copies VALUES (10, 4, 'good', NULL, 51, 1000000000000000000, NULL, 1583119223.8155887, 'digest', 5, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (7, 2, 'good', NULL, 25, 1100000000000000000, NULL, 1583121625.5431728, 'digest', 2, NULL, NULL, NULL, NULL, 1583121625.5431728, 1, NULL);
INSERT INTO public.copies VALUES (2, 4, 'good', NULL, 0, 1000000000000000000, NULL, 1583119223.8155887, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (14, 2, 'good', NULL, 45, 1000000000000000000, NULL, 1583121625.5431728, 'digest', 0, NULL, NULL, NULL, NULL, 1583121625.5431728, 1, NULL);
INSERT INTO public.copies VALUES (5, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583119223.8155887, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (6, 4, 'good', NULL, 54, 1000000000000000000, NULL, 1583119223.8155887, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (8, 4, 'good', NULL, 39, 1000000000000000000, NULL, 1583119223.8155887, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (9, 4, 'good', NULL, 45, 1000000000000000000, NULL, 1583119223.8155887, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (3, 4, 'good', NULL, 36, 1000000000000000000, NULL, 1583119223.8155887, 'challenge', 4, NULL, NULL, NULL, NULL, 1583117420.8302531, 1, NULL);
INSERT INTO public.copies VALUES (3, 3, 'good', NULL, 36, 1000000000000000000, NULL, 1583119223.839581, 'digest', 5, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.copies VALUES (2, 3, 'good', NULL, 0, 1000000000000000000, NULL, 1583119223.839581, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.copies VALUES (5, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583119223.839581, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.copies VALUES (12, 3, 'good', NULL, 63, 1000000000000000000, NULL, 1583121625.629454, 'digest', 0, NULL, NULL, NULL, NULL, 1583121625.629454, 4, NULL);
INSERT INTO public.copies VALUES (16, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583124028.2860248, 'digest', 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (6, 1, 'changed', NULL, 18, 1100000000000000000, NULL, 1583119223.730496, 'digest', 2, '\x904ea42b2a7e33dbd71777bb6a587103b6dc3b0027abc83593d82a6d7868d837', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (8, 3, 'missing', NULL, 39, 1000000000000000000, NULL, 1583119223.7916162, 'challenge', 1, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.copies VALUES (15, 1, 'conflict', NULL, 36, 1000000000000000000, NULL, 1583124028.3433933, NULL, 0, '\x4d87deaf49de7a533017937b02804ed70792aecc94897fa386d8e0c32b970fe9', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (6, 2, 'good', NULL, 54, 1000000000000000000, NULL, 1583124028.3824227, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (15, 2, 'conflict', NULL, 17, 1000000000000000000, NULL, 1583124028.3824227, NULL, 1, '\x382f5f6f9c8383d45586a4aac05d0ec4d1641ebbf571730bbf9817c061b1079c', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (11, 1, 'good', NULL, 45, 1000000000000000000, NULL, 1583124629.2865734, 'digest', 3, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (10, 1, 'good', NULL, 51, 1000000000000000000, NULL, 1583124629.2865734, 'challenge', 5, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.copies VALUES (8, 2, 'good', NULL, 39, 1000000000000000000, NULL, 1583124629.3407772, 'digest', 5, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (9, 2, 'good', NULL, 45, 1000000000000000000, NULL, 1583124629.3407772, 'challenge', 2, NULL, NULL, NULL, NULL, 1583121625.6585195, 1, NULL);
INSERT INTO public.copies VALUES (10, 2, 'good', NULL, 51, 1000000000000000000, NULL, 1583124629.3407772, 'challenge', 5, NULL, NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (11, 2, 'corrupt', NULL, 45, 1000000000000000000, NULL, 1583119223.7685559, 'challenge', 1, '\x422925d0cadf23ffa99561bd6778cd87dd58f056355f124fd6d4654fe04ff787', NULL, NULL, NULL, 1583117420.77605, 1, NULL);
INSERT INTO public.copies VALUES (9, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583124629.37302, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.copies VALUES (11, 3, 'good', NULL, 45, 1000000000000000000, NULL, 1583124629.37302, 'challenge', 2, NULL, NULL, NULL, NULL, 1583117420.7981822, 1, NULL);
INSERT INTO public.digests VALUES (3, 'md5', '\x56e9741eb408d83b4c15a71449e48756', 'old.md5', false, 1583118021.6234748, 'keeper');
INSERT INTO public.events VALUES (1, 1583116819.2212029, 'keeper', 'enrol', 1, NULL, NULL, '{}');
INSERT INTO public.events VALUES (2, 1583116819.2212029, 'keeper', 'enrol', 2, NULL, NULL, '{}');
INSERT INTO public.events VALUES (3, 1583116819.2212029, 'keeper', 'enrol', 3, NULL, NULL, '{}');
INSERT INTO public.events VALUES (4, 1583116819.2212029, 'keeper', 'enrol', 4, NULL, NULL, '{}');
INSERT INTO public.events VALUES (5, 1583118021.6234748, 'keeper', 'import', NULL, NULL, NULL, '{"source": "/tmp/example-archive/old.md5", "entries": 1, "unmatched": 0, "recorded": 1, "contradicted": 0}');
INSERT INTO public.events VALUES (6, 1583119824.2741141, 'keeper', 'accept', 1, 7, '\x6c6574746572732f726576697365642e747874', '{"old_sha256": "a7a675d9f28c218e31637450184b5c1c5f29d3ac6df54a8385c9f3762923493a", "old_size": 57, "new_sha256": "c0f3716561aa20d52b235dfca8776561a9b4911eddfb46376a74503166870412"}');
INSERT INTO public.events VALUES (7, 1583120424.550377, 'keeper', 'move', 1, 4, '\x696e626f782f66696c65642e747874', '{"old_path": "inbox/filed.txt", "new_path": "archive/filed.txt"}');
INSERT INTO public.events VALUES (8, 1583120424.550377, 'keeper', 'move', 1, 14, '\x617263686976652f66696c65642e747874', '{"old_path": "inbox/filed.txt", "new_path": "archive/filed.txt"}');
INSERT INTO public.events VALUES (9, 1583121024.6979873, 'keeper', 'retire', NULL, NULL, NULL, '{"folder": "scratch"}');
INSERT INTO public.events VALUES (10, 1583121024.7071073, 'keeper', 'retire', NULL, 1, '\x6472616674732f726574697265642e747874', '{}');
INSERT INTO public.events VALUES (11, 1583121024.7383432, 'keeper', 'retire', NULL, 13, '\x736372617463682f6e6f74652e747874', '{}');
INSERT INTO public.events VALUES (12, 1583121625.4837623, 'auditd', 'quarantine', 3, 7, '\x6c6574746572732f726576697365642e747874', '{"kept_as": ".auditd/quarantine/20200302T040025Z/letters/revised.txt"}');
INSERT INTO public.events VALUES (13, 1583121625.5189345, 'auditd', 'quarantine', 4, 7, '\x6c6574746572732f726576697365642e747874', '{"kept_as": ".auditd/quarantine/20200302T040025Z/letters/revised.txt"}');
INSERT INTO public.events VALUES (14, 1583121625.5431728, 'auditd', 'quarantine', 2, 7, '\x6c6574746572732f726576697365642e747874', '{"kept_as": ".auditd/quarantine/20200302T040025Z/letters/revised.txt"}');
INSERT INTO public.events VALUES (15, 1583121625.629454, 'auditd', 'quarantine', 3, 12, '\x6f64642f2d636166c3a920ff27225c250a2e747874', '{"kept_as": ".auditd/quarantine/20200302T040025Z/odd/-caf\u00e9 \udcff''\"\\%\n.txt"}');
INSERT INTO public.events VALUES (16, 1583121625.6585195, 'auditd', 'quarantine', 2, 9, '\x6d6170732f6d656e6465642e746966', '{"kept_as": ".auditd/quarantine/20200302T040025Z/maps/mended.tif"}');
INSERT INTO public.events VALUES (17, 1583122825.8944461, 'keeper', 'apply_plan', NULL, NULL, NULL, '{"changes": ["a: 11 segments in place of 90.", "b: a cycle of 66 days in place of 115 days. Faults a TB-year: 3 (was 1).", "b: 11 segments in place of 90.", "c: a cycle of 35 days in place of 37 days. Faults a TB-year: 5 (was 1).", "c: 11 segments in place of 90.", "shelf: a cycle of 45 days in place of 37 days. Faults a TB-year: 1.", "shelf: 11 segments in place of 90."]}');
INSERT INTO public.events VALUES (18, 1583123427.3796093, 'keeper', 'pause', 4, NULL, NULL, '{}');
INSERT INTO public.exposure VALUES (3, 'inventory', 1583107200, 1583124028.1634684, 3, 1, 2, 0, 36, 291919.27989792824, 0.02207660675048828, 0);
INSERT INTO public.exposure VALUES (4, 'inventory', 1583107200, 1583118622.5395105, 1, 1, 0, 0, 36, 43261.53326511383, 0.011878252029418945, 0);
INSERT INTO public.exposure VALUES (4, 'listing', 1583107200, 1583118622.6299634, 13, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (4, 'extra', 1583107200, 1583118622.8024232, 2, 0, 0, 0, 108, 129809.45914721489, 0.019670486450195312, 0);
INSERT INTO public.exposure VALUES (2, 'inventory', 1583107200, 1583124028.2432244, 2, 2, 0, 0, 53, 43262.1599149704, 0.015497446060180664, 0);
INSERT INTO public.exposure VALUES (2, 'listing', 1583107200, 1583124028.3137121, 28, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (1, 'audit', 1583119223.6684358, 1583119223.730496, 14, 12, 0, 0, 550, 788145.0321199894, 0.03945660591125488, 0);
INSERT INTO public.exposure VALUES (4, 'audit', 1583119223.6594148, 1583119223.8155887, 13, 2, 0, 0, 582, 876257.8398149014, 0.05324912071228027, 0);
INSERT INTO public.exposure VALUES (2, 'audit', 1583119223.6746707, 1583119223.828737, 13, 3, 1, 0, 582, 876275.6449141502, 0.03978681564331055, 0);
INSERT INTO public.exposure VALUES (3, 'audit', 1583119223.690225, 1583119223.839581, 13, 3, 1, 0, 531, 845631.2299554348, 0.03198552131652832, 0);
INSERT INTO public.exposure VALUES (1, 'inventory', 1583107200, 1583124028.3433933, 21, 18, 5, 0, 787, 641580.3930044174, 0.07314109802246094, 0);
INSERT INTO public.exposure VALUES (1, 'extra', 1583107200, 1583124028.365985, 2, 2, 0, 0, 90, 248711.59734678268, 0.006901264190673828, 0);
INSERT INTO public.exposure VALUES (4, 'watch', 1583107200, 1583121625.2127573, 0, 0, 0, 0, 0, 0, 4205.363516807556, 0);
INSERT INTO public.exposure VALUES (2, 'extra', 1583107200, 1583124028.3956006, 5, 1, 0, 0, 218, 576638.853392601, 0.025524139404296875, 0);
INSERT INTO public.exposure VALUES (4, 'write', 1583107200, 1583121625.5189345, 15, 0, 0, 0, 652, 0, 0.21454930305480957, 0);
INSERT INTO public.exposure VALUES (3, 'extra', 1583107200, 1583124028.407939, 2, 0, 0, 0, 111, 327955.4357228279, 0.007039785385131836, 0);
INSERT INTO public.exposure VALUES (3, 'listing', 1583107200, 1583124028.427865, 25, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (1, 'listing', 1583107200, 1583124028.4841986, 39, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.exposure VALUES (3, 'write', 1583107200, 1583121625.629454, 17, 0, 0, 0, 766, 0, 0.2643575668334961, 0);
INSERT INTO public.exposure VALUES (1, 'watch', 1583107200, 1583124629.0830944, 0, 0, 0, 0, 0, 0, 7209.233853816986, 0);
INSERT INTO public.exposure VALUES (4, 'source', 1583107200, 1583121625.629454, 1, 0, 0, 0, 63, 0, 0, 0);
INSERT INTO public.exposure VALUES (2, 'write', 1583107200, 1583121625.6585195, 16, 0, 0, 0, 697, 0, 0.2869272232055664, 0);
INSERT INTO public.exposure VALUES (1, 'source', 1583107200, 1583121625.6585195, 47, 0, 0, 0, 2052, 0, 0, 0);
INSERT INTO public.exposure VALUES (2, 'watch', 1583107200, 1583124629.0830944, 0, 0, 0, 0, 0, 0, 7209.233853816986, 0);
INSERT INTO public.exposure VALUES (3, 'watch', 1583107200, 1583124629.0830944, 0, 0, 0, 0, 0, 0, 7209.233853816986, 0);
INSERT INTO public.exposure VALUES (1, 'audit', 1583124629.2251077, 1583124629.2865734, 4, 3, 0, 0, 180, 785619.3098759651, 0.017780303955078125, 0);
INSERT INTO public.exposure VALUES (2, 'audit', 1583124629.2278752, 1583124629.3407772, 4, 2, 1, 0, 180, 677537.4967246056, 0.012811422348022461, 0);
INSERT INTO public.exposure VALUES (3, 'audit', 1583124629.2583094, 1583124629.37302, 4, 0, 0, 0, 141, 639693.2482037544, 0.02480602264404297, 0);
INSERT INTO public.faults VALUES (3, 'changed', 1, 7, '\x6c6574746572732f726576697365642e747874', 57, NULL, 1583117420.1623976, 1583118622.5995114, NULL, 1583119824.2741141, 'accepted', NULL, NULL);
INSERT INTO public.faults VALUES (2, 'missing', 1, 4, '\x696e626f782f66696c65642e747874', 45, NULL, 1583117420.1623976, 1583118622.5226195, NULL, 1583120424.550377, 'moved', NULL, NULL);
INSERT INTO public.faults VALUES (1, 'missing', 3, 10, '\x6d6170732f726566696c6c65642e746966', 51, NULL, 1583117420.7981822, 1583118622.4703553, 1583121625.5794632, 1583121625.629454, 'repaired', 1, NULL);
INSERT INTO public.faults VALUES (5, 'corrupt', 3, 12, '\x6f64642f2d636166c3a920ff27225c250a2e747874', 63, NULL, 1583117420.7981822, 1583119223.7916162, 1583121625.5794632, 1583121625.629454, 'repaired', 4, '\x2e6175646974642f71756172616e74696e652f3230323030333032543034303032355a2f6f64642f2d636166c3a920ff27225c250a2e747874');
INSERT INTO public.faults VALUES (4, 'corrupt', 2, 9, '\x6d6170732f6d656e6465642e746966', 45, NULL, 1583117420.77605, 1583119223.7685559, 1583121625.6104333, 1583121625.6585195, 'repaired', 1, '\x2e6175646974642f71756172616e74696e652f3230323030333032543034303032355a2f6d6170732f6d656e6465642e746966');
INSERT INTO public.faults VALUES (6, 'missing', 3, 8, '\x6d6170732f676f6e652e746966', 39, NULL, 1583119223.7916162, 1583124028.1634684, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (7, 'missing', 1, 5, '\x696e626f782f6d6f7665642e747874', 45, NULL, 1583119223.730496, 1583124028.2090044, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (8, 'changed', 1, 6, '\x6c6574746572732f6564697465642e747874', 54, NULL, 1583119223.730496, 1583124028.2860248, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (9, 'conflict', 2, 15, '\x64697370757465642e747874', 17, NULL, NULL, 1583124028.3433933, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (10, 'conflict', 1, 15, '\x64697370757465642e747874', 17, NULL, NULL, 1583124028.3433933, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.faults VALUES (11, 'corrupt', 2, 11, '\x6d6170732f726f7474656e2e746966', 45, NULL, 1583119223.7685559, 1583124629.3407772, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.objects VALUES (5, '\xe278f26b257ef7d20d85dcf456d6434b749bcd01', 3, '\x696e626f782f6d6f7665642e747874', 45, '\x14aa3faab896669e39c2f15438c32d92d315224db43cecb17a8a6330eb29f8cb', 1583117420.1623976, false, true, false, false, NULL, '\xe9554eee4b2806415d1ae88da4438dded783b708913d267f1b22626ae10c797b5aa03ab84bdd414b60f998bc00a220fcdcf878dccb1519abf7c48d90a4377669', 2, NULL, NULL);
INSERT INTO public.objects VALUES (3, '\x02cc5d0522833764a2f33899956be74943494219', 4, '\x696d706f727465642e62696e', 36, '\x7e95c25d2d26329dd0d019109046c109d72179096f76db2b02fcdf8de55ee6c9', 1583117420.1623976, false, true, false, false, NULL, '\xd2671f0e2363b39737504b781bdbc7a756b0b580451f0d7ac17f9550960f2d4dffc9d7be61ca8d63dd73a317f164e2f570880c3fd1c4954a42daee9c81165e03', 5, NULL, NULL);
INSERT INTO public.objects VALUES (4, '\xe278f26bc9695d886e25614fe70d2e73e1ab805a', 0, '\x696e626f782f66696c65642e747874', 45, '\x99985b4b8801b5ce37c89259394cd6adad2b05ce638f401d150d2345388505cd', 1583117420.1623976, false, true, false, true, NULL, NULL, 1, NULL, NULL);
INSERT INTO public.objects VALUES (2, '\x02cc5d052e5ecbac8e9ef7cd8615e13ab99c318b', 4, '\x656d707479', 0, '\xe3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855', 1583117420.1623976, false, true, false, false, NULL, '\x2045c794a7e17af04ea46f63ba899009fcb01c15fb8734afc16b5b7f8db1e10c62d544cd0d49bd0f139fa7672d1bb0680d4519ec1d9daa1824fd161f02e1dd03', 2, NULL, NULL);
INSERT INTO public.objects VALUES (1, '\xa4614d9f1cb901734689f0646c81ebb4879c9aa0', 0, '\x6472616674732f726574697265642e747874', 54, '\xcd78534887494f173864ad33fb9feb83053889b752df4df2d709f8a9346860af', 1583117420.1623976, false, true, false, true, NULL, NULL, 2, NULL, NULL);
INSERT INTO public.objects VALUES (13, '\x8bd57c94e2ed2016cfff97bc53752be9d326f474', 0, '\x736372617463682f6e6f74652e747874', 48, '\xffdf9fba252f0ad184355dc9040a419340646ebffaf0c7dc5618cbd254a18a49', 1583117420.1623976, false, true, false, true, NULL, NULL, 2, NULL, NULL);
INSERT INTO public.objects VALUES (6, '\x96524b45f01c626a0a6cb8e2ffbdf21ca4e3232b', 3, '\x6c6574746572732f6564697465642e747874', 54, '\x889956ab98bc941b0ef8ecc552c167946832848c3b32edeeb9a4d9f3d5506cf5', 1583117420.1623976, false, true, false, false, NULL, '\x861f236a7b7771ad82176ac27ba526fedcc84ee7ec71cf65fc15540a7bb2813fef476506e0930fcee4ed5bf03904b6d5c0ed91b776fe2b17f87a30316601bc4d', 2, NULL, NULL);
INSERT INTO public.objects VALUES (16, '\x24a8bf8bcc15ac1e2b83bd1deeab8ad9830d8992', 1, '\x617263686976652f6d6f7665642e747874', 45, '\x14aa3faab896669e39c2f15438c32d92d315224db43cecb17a8a6330eb29f8cb', 1583124028.2860248, false, false, false, false, 5, '\xcffc032c5721a8444895d7cd8d6c6bd522802ecf1c354d4563d9a7e9b95cbc8a0f5795940039afca5b702c3a31904b65900d255b9484aa2843d5c6c86ae6061d', 1, NULL, NULL);
INSERT INTO public.objects VALUES (15, '\x02cc5d05d9351d0c723bc52f880ae367a931a30a', 0, '\x64697370757465642e747874', 17, NULL, 1583124028.2432244, false, true, false, false, NULL, NULL, 1, NULL, NULL);
INSERT INTO public.objects VALUES (9, '\x1c54e2d7f327f406c38d187574a6722e2c4eca88', 4, '\x6d6170732f6d656e6465642e746966', 45, '\x3b39f02e3141cf12a1757fee4bcd80dddad8c96a15805a9af5cc253bb9a62c1b', 1583117420.1623976, false, true, false, false, NULL, '\xb9944d7d300f1e402e3677a4e76e43d40f804f28437f1e8afe158c5f35e19e68be7329519a76b52e6f04033a7567b67f1d5cb71a20c1c5500e8797edf24c4d71', 3, NULL, NULL);
INSERT INTO public.objects VALUES (8, '\x1c54e2d77d49fcd9544f3f58f07ec77b9b23360c', 3, '\x6d6170732f676f6e652e746966', 39, '\xa3aa7347f6f113224221cf4e18bd159be38a9805b78bf8fa9bf6511d9f04471e', 1583117420.1623976, false, true, false, false, NULL, '\x7f0aa246f455bc0cb1c03b27353114f2364e4e105757184c8ff475b478bac3f09b1c5169a40251eed54ff2addd726f4f9e4527c375e6b0457e2e091733d8649a', 5, NULL, NULL);
INSERT INTO public.objects VALUES (11, '\x1c54e2d7b86335fafac0ac90e930e0fcc373c337', 3, '\x6d6170732f726f7474656e2e746966', 45, '\x77e301efe16190eeb41b132de36d413512f4f1770c0c27b24a52caaee863c8fa', 1583117420.1623976, false, true, false, false, NULL, '\xef602d63f0f649d49aecf0e9af1d87fca7e208cbfc3a62dbbd7af76f55b92ae9be9381a945561baf04f32b3b6f17b3f32a05c71b9c59d09c86e147c15d68b624', 3, NULL, NULL);
INSERT INTO public.objects VALUES (7, '\x96524b451c23b2de9355efa82f8ddee9f3c6fa0b', 4, '\x6c6574746572732f726576697365642e747874', 25, '\xc0f3716561aa20d52b235dfca8776561a9b4911eddfb46376a74503166870412', 1583117420.1623976, false, true, false, false, NULL, '\xa423b352b7f094c115947ea7ea9926e528e818310bf1af242dfd417037f668e60f8ccbb8f3ecf34a9d0b9e775e3cf95c8ee837473ed341db3426039dbfaee299', 5, NULL, NULL);
INSERT INTO public.objects VALUES (14, '\x24a8bf8b9757e0dad2d4ecc145cdb3f835c74542', 4, '\x617263686976652f66696c65642e747874', 45, '\x99985b4b8801b5ce37c89259394cd6adad2b05ce638f401d150d2345388505cd', 1583118622.5995114, false, true, false, false, NULL, '\x03679aa3cf029de1b3ebc5a145959d2b7fff7032c125a4a1e5185eae4acdb5c31a54ab5a9902e06d2ed2db849c94c0076ee8297693696ba7c86e476b561a48ce', 2, NULL, NULL);
INSERT INTO public.objects VALUES (10, '\x1c54e2d77a9ed85ab41575c3582a5edb8cb9770a', 4, '\x6d6170732f726566696c6c65642e746966', 51, '\x6c6aca96ede578ea2925aa965fc283a8e2ec226a27ece62293c20e15bc381eed', 1583117420.1623976, false, true, false, false, NULL, '\xcc78c9b8e5e0190c2ccb5d1d9c275975a4f06344fee5c042f980870f11cc8f11d1920f5dbc8d821edcd31d30c76eadfd11e3dd5f1376f56eb54b65699e5fd73c', 5, NULL, NULL);
INSERT INTO public.objects VALUES (12, '\xdb35898d5234aa168336b02a98647abe898ea0e7', 4, '\x6f64642f2d636166c3a920ff27225c250a2e747874', 63, '\x8de4f1b5e77c82db9c4151ae5cd5b58a5789090f39382915b82f5de4734517c6', 1583117420.1623976, false, true, false, false, NULL, '\x2a25bfee467e959727a765ad6cbdb833d8b35eb50efce5709ba823b8fbd25d7083617f39d90f6f0b8facf1bfff7cb4f401f0ebe69508d30e9226824750a44c5e', 2, NULL, NULL);
INSERT INTO public.plans VALUES (1, 1583117420.298812, 'auditd', 'there was no plan yet', '["a: a cycle of 115 days in place of 90 days. Faults a TB-year: 1.", "b: a cycle of 115 days in place of 90 days. Faults a TB-year: 1.", "c: a cycle of 37 days in place of 90 days. Faults a TB-year: 1.", "shelf: a cycle of 37 days in place of 90 days. Faults a TB-year: 1."]', '{"at": "2020-03-02T02:50:20.298812Z", "meets_target": true, "objects": 13, "bytes": 582, "target": 1e-05, "budget_per_year": 500.0, "objective": "loss", "budget_binds": false, "evidence": {"a": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "b": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "c": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "shelf": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 1.0, "low": 0.003932140000019522, "high": 3.841458820694124, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "bursts_per_year": {"mean": 0.1, "low": 0.005129329438755053, "high": 0.299573227355399, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "deaths_per_year": {"mean": 0.05, "low": 0.0025646647193775267, "high": 0.1497866136776995, "events": 0, "exposure": 0.0, "prior_share": 1.0}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}}, "shared_risks": [{"kind": "site", "label": "library", "stores": ["a", "b"], "mean": 0.002, "low": 1.1861422582828496e-15, "high": 0.011608702106462684, "events": 0, "exposure": 0.0, "prior_share": 1.0}, {"kind": "site", "label": "annex", "stores": ["c"], "mean": 0.002, "low": 1.1861422582828496e-15, "high": 0.011608702106462684, "events": 0, "exposure": 0.0, "prior_share": 1.0}, {"kind": "site", "label": "this host''s site", "stores": ["shelf"], "mean": 0.002, "low": 1.1861422582828496e-15, "high": 0.011608702106462684, "events": 0, "exposure": 0.0, "prior_share": 1.0}], "current": {"copies": 4, "annual_loss": 6.305612558211614e-08, "cost_per_year": 2.8000666666666668e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.000166666666667e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.1801666666666666e-09}}, "b": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.000166666666667e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.1801666666666666e-09}}, "c": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.000166666666667e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.1801666666666666e-09}}, "shelf": {"cycle_days": 90.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 7.000166666666667e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.1801666666666666e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.305612558316644e-08, "target": 1e-05, "meets_target": true}}}, "recommended": {"copies": 4, "annual_loss": 6.118639170974636e-08, "cost_per_year": 3.08685687426557e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.743608695652174e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 9.23608695652174e-10}}, "b": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.743608695652174e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 9.23608695652174e-10}}, "c": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 8.690675675675676e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.870675675675676e-09}}, "shelf": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 8.690675675675676e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.870675675675676e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.118639171035388e-08, "target": 1e-05, "meets_target": true}}}, "applicable": {"copies": 4, "annual_loss": 6.118639170974636e-08, "cost_per_year": 3.08685687426557e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.743608695652174e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 9.23608695652174e-10}}, "b": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.743608695652174e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 9.23608695652174e-10}}, "c": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 8.690675675675676e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.870675675675676e-09}}, "shelf": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 8.690675675675676e-09, "costs": {"storage": 5.82e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.870675675675676e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.118639171035388e-08, "target": 1e-05, "meets_target": true}}}, "notes": [], "not_modelled": ["formats that become unreadable", "damage older than the first digest", "one mistake copied to several stores", "bugs in auditd", "the end of your funding"], "common_shock": "Theft of auditd''s own credentials, or ransomware on its host, reaches every store that it can write. That is not in the figure. A read-only store, an agent or Object Lock guards against it."}');
INSERT INTO public.plans VALUES (2, 1583122825.8944461, 'keeper', 'a person applied it', '["a: 11 segments in place of 90.", "b: a cycle of 66 days in place of 115 days. Faults a TB-year: 3 (was 1).", "b: 11 segments in place of 90.", "c: a cycle of 35 days in place of 37 days. Faults a TB-year: 5 (was 1).", "c: 11 segments in place of 90.", "shelf: a cycle of 45 days in place of 37 days. Faults a TB-year: 1.", "shelf: 11 segments in place of 90."]', '{"at": "2020-03-02T04:20:25.894446Z", "meets_target": true, "objects": 11, "bytes": 448, "target": 1e-05, "budget_per_year": 500.0, "objective": "loss", "budget_binds": false, "evidence": {"a": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 0.9999999999999356, "low": 0.003932140000019269, "high": 3.8414588206938767, "events": 0, "exposure": 3.2198398876203795e-14, "prior_share": 0.9999999999999356}, "bursts_per_year": {"mean": 0.09999866650575896, "low": 0.005129261039442383, "high": 0.29956923256366447, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999866650575896}, "deaths_per_year": {"mean": 0.04999966662421697, "low": 0.0025646476194353457, "high": 0.14978561497310702, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999933324843394}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}, "b": {"incidents": 1, "faults": 1, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 2.999999999999808, "low": 0.35184631774924896, "high": 7.81472790325068, "events": 1, "exposure": 3.198819518301358e-14, "prior_share": 0.999999999999936}, "bursts_per_year": {"mean": 0.09999866650575896, "low": 0.005129261039442383, "high": 0.29956923256366447, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999866650575896}, "deaths_per_year": {"mean": 0.04999966662421697, "low": 0.0025646476194353457, "high": 0.14978561497310702, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999933324843394}, "burst_share": 0.01, "repair_seconds": 3000.944981813431, "worse_since": null}, "c": {"incidents": 2, "faults": 2, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 4.999999999999705, "low": 1.1454762260617017, "high": 11.0704976935157, "events": 2, "exposure": 2.952980144696149e-14, "prior_share": 0.9999999999999409}, "bursts_per_year": {"mean": 0.09999866650575896, "low": 0.005129261039442383, "high": 0.29956923256366447, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999866650575896}, "deaths_per_year": {"mean": 0.04999966662421697, "low": 0.0025646476194353457, "high": 0.14978561497310702, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999933324843394}, "burst_share": 0.01, "repair_seconds": 3001.6656454404197, "worse_since": null}, "shelf": {"incidents": 0, "faults": 0, "bursts": 0, "deaths": 0, "faults_per_tb_year": {"mean": 0.9999999999999334, "low": 0.00393214000001926, "high": 3.8414588206938682, "events": 0, "exposure": 3.3273998992492076e-14, "prior_share": 0.9999999999999334}, "bursts_per_year": {"mean": 0.09999866650575896, "low": 0.005129261039442383, "high": 0.29956923256366447, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999866650575896}, "deaths_per_year": {"mean": 0.04999966662421697, "low": 0.0025646476194353457, "high": 0.14978561497310702, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999933324843394}, "burst_share": 0.01, "repair_seconds": 3600.0, "worse_since": null}}, "shared_risks": [{"kind": "site", "label": "library", "stores": ["a", "b"], "mean": 0.0019999946659661327, "low": 1.186139094821361e-15, "high": 0.011608671145857589, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999973329830663}, {"kind": "site", "label": "annex", "stores": ["c"], "mean": 0.0019999946659661327, "low": 1.186139094821361e-15, "high": 0.011608671145857589, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999973329830663}, {"kind": "site", "label": "this host''s site", "stores": ["shelf"], "mean": 0.0019999946659661327, "low": 1.186139094821361e-15, "high": 0.011608671145857589, "events": 0, "exposure": 0.0001333512023340803, "prior_share": 0.9999973329830663}], "current": {"copies": 4, "annual_loss": 6.118501473344597e-08, "cost_per_year": 2.376137250293772e-08, "meets_target": true, "probe_every_seconds": 3600.0, "stores": {"a": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "b": {"cycle_days": 115.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "c": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.68972972972973e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.2097297297297297e-09}}, "shelf": {"cycle_days": 37.0, "segments": 90, "share": 1.0, "fixed": false, "cost_per_year": 6.68972972972973e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.2097297297297297e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.118501476501579e-08, "target": 1e-05, "meets_target": true}}, "annual_loss_interval": [7.44399258396815e-11, 2.0558433961421166e-07], "annual_loss_by_cause": {"silent": 9.498328747864309e-17, "bursts": 8.198042958032658e-10, "deaths": 4.037199280509635e-08, "shocks": 1.999321753756308e-08}, "any_loss_probability": 7.601143522069682e-08}, "recommended": {"copies": 4, "annual_loss": 6.120022589670734e-08, "cost_per_year": 2.40226332894159e-08, "meets_target": true, "probe_every_seconds": 3600, "stores": {"a": {"cycle_days": 115.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "b": {"cycle_days": 66.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.718787878787879e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.2387878787878788e-09}}, "c": {"cycle_days": 35.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.8160000000000005e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.336e-09}}, "shelf": {"cycle_days": 45.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.296888888888889e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.8168888888888887e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.120022592689676e-08, "target": 1e-05, "meets_target": true}}, "annual_loss_interval": [7.111392515357452e-11, 2.0549875601764774e-07], "annual_loss_by_cause": {"silent": 9.161778174732565e-17, "bursts": 8.310782837797295e-10, "deaths": 4.03430991523623e-08, "shocks": 2.0026048368947533e-08}, "any_loss_probability": 7.611262533649804e-08}, "applicable": {"copies": 4, "annual_loss": 6.120022589670734e-08, "cost_per_year": 2.40226332894159e-08, "meets_target": true, "probe_every_seconds": 3600, "stores": {"a": {"cycle_days": 115.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.1909565217391305e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 7.109565217391305e-10}}, "b": {"cycle_days": 66.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 5.718787878787879e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.2387878787878788e-09}}, "c": {"cycle_days": 35.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.8160000000000005e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 2.336e-09}}, "shelf": {"cycle_days": 45.0, "segments": 11, "share": 1.0, "fixed": false, "cost_per_year": 6.296888888888889e-09, "costs": {"storage": 4.48e-09, "requests": 0.0, "retrieval": 0.0, "egress": 0.0, "wear": 1.8168888888888887e-09}}}, "collections": {"maps": {"objects": 4, "copies": 4, "stores": ["a", "b", "c", "shelf"], "annual_loss": 6.120022592689676e-08, "target": 1e-05, "meets_target": true}}}, "notes": [], "not_modelled": ["formats that become unreadable", "damage older than the first digest", "one mistake copied to several stores", "bugs in auditd", "the end of your funding"], "common_shock": "Theft of auditd''s own credentials, or ransomware on its host, reaches every store that it can write. That is not in the figure. A read-only store, an agent or Object Lock guards against it.", "best_change": {"text": "Move b to another site.", "annual_loss": 6.145886900608462e-09, "cost_per_year": 2.40226332894159e-08}, "one_more_store": null, "simulation": {"rates_raised_by": 32.0, "losses": 780, "expected_losses": 817.4516706245379, "agrees": true}}');
INSERT INTO public.retired_paths VALUES ('\x02cc5d051bafafbb64d0c34d43f5e77676ca90b1', '\x73637261746368');
INSERT INTO public.settings VALUES ('id', '"5abf25d4aaa95f6253e68da2b083e9b3"');
INSERT INTO public.settings VALUES ('placement', '"8e9157ad8dfb54010ba4729577db942799b1c5b9ec3c53d2a296ed90cd9aa2a6"');
INSERT INTO public.settings VALUES ('schedule_epoch', '1583117419.9387863');
INSERT INTO public.settings VALUES ('snapshot:4', '{"at": 1583117421.1312776, "marker": "1c081ed86db4e571738b104c15d1d2a0", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.settings VALUES ('imported_at', '1583118021.6234748');
INSERT INTO public.settings VALUES ('planned_stores', '{}');
INSERT INTO public.settings VALUES ('plan_basis', '{"at": 1583122827.2213676, "config": "89673fb12a63bf3bcacf235d66ec522842f565fbbaa9bc261018e11ff2dda337", "stores": [[1, 1583116819.2212029, true, false, false], [2, 1583116819.2212029, true, false, false], [3, 1583116819.2212029, true, false, false], [4, 1583116819.2212029, true, false, false]], "faults": [5, 0], "size": [26, 64]}');
INSERT INTO public.settings VALUES ('snapshot:3', '{"at": 1583125229.5825326, "marker": "df1279a30da59f84094a127deefd94ae", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.settings VALUES ('snapshot:2', '{"at": 1583125229.5825326, "marker": "5185ca8c5fbca7b20868ef249aff533b", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.settings VALUES ('snapshot:1', '{"at": 1583125229.5825326, "marker": "4d4509ac7f037e7c608c85842f81b25c", "filled": true, "lost": 0, "problem": null, "writing": null}');
INSERT INTO public.stores VALUES (1, 'a', '4d4509ac7f037e7c608c85842f81b25c', 1583116819.2212029, 'online', false, NULL, false, false, NULL, 1583124629.0830944, 1583124629.0830944, NULL, 0, false, 1583124027.9543772, 1583124027.9543772, 0, '{"phase": 0.9888888888888889, "paced_at": 1583031019.9387863, "cursor": null, "origin": null, "origin_phase": null, "segment_end": null, "segment_started_at": null}', 9936000, 11);
INSERT INTO public.stores VALUES (2, 'b', '5185ca8c5fbca7b20868ef249aff533b', 1583116819.2212029, 'online', false, NULL, false, false, NULL, 1583124629.0830944, 1583124629.0830944, NULL, 0, false, 1583124027.9540598, 1583124027.9540598, 0, '{"phase": 0.24444444444444444, "paced_at": 1583074219.9387863, "cursor": null, "origin": null, "origin_phase": null, "segment_end": null, "segment_started_at": null}', 5702400, 11);
INSERT INTO public.stores VALUES (3, 'c', 'df1279a30da59f84094a127deefd94ae', 1583116819.2212029, 'online', false, NULL, false, false, NULL, 1583124629.0830944, 1583124629.0830944, NULL, 0, false, 1583124027.9443688, 1583124027.9443688, 0, '{"phase": 0.5, "paced_at": 1583117419.9387863, "cursor": null, "origin": null, "origin_phase": null, "segment_end": null, "segment_started_at": null}', 3024000, 11);
INSERT INTO public.stores VALUES (4, 'shelf', '1c081ed86db4e571738b104c15d1d2a0', 1583116819.2212029, 'online', false, NULL, true, false, NULL, NULL, 1583121625.2127573, NULL, 0, false, 1583118622.3503191, 1583118622.3503191, 0, '{"phase": 0.7555555555555555, "paced_at": 1583109739.9387863, "cursor": 0, "origin": 0, "origin_phase": 0.7444444444444445, "segment_end": null, "segment_started_at": null}', 3888000, 11);
INSERT INTO public.tallies VALUES ('open_faults', 1, 'changed', 1, 0);
INSERT INTO public.tallies VALUES ('copies', 1, 'good', 10, 394);
INSERT INTO public.tallies VALUES ('copies', 1, 'changed', 1, 54);
INSERT INTO public.tallies VALUES ('faults', 2, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('open_faults', 2, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('faults', 1, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('open_faults', 1, 'conflict', 1, 0);
INSERT INTO public.tallies VALUES ('seal', 0, '', 16, 30426576479);
INSERT INTO public.tallies VALUES ('objects', 0, '1', 1, 45);
INSERT INTO public.tallies VALUES ('objects', 0, '0', 1, 17);
INSERT INTO public.tallies VALUES ('copies', 2, 'conflict', 1, 17);
INSERT INTO public.tallies VALUES ('copies', 1, 'conflict', 1, 17);
INSERT INTO public.tallies VALUES ('objects', 0, '2', 0, 0);
INSERT INTO public.tallies VALUES ('copies', 4, 'good', 11, 448);
INSERT INTO public.tallies VALUES ('copies', 2, 'pending', 0, 0);
INSERT INTO public.tallies VALUES ('open_faults', 3, 'corrupt', 0, 0);
INSERT INTO public.tallies VALUES ('copies', 3, 'pending', 1, 17);
INSERT INTO public.tallies VALUES ('read', 4, '', 0, 1441);
INSERT INTO public.tallies VALUES ('copies', 4, 'pending', 1, 17);
INSERT INTO public.tallies VALUES ('read', 1, '', 0, 3659);
INSERT INTO public.tallies VALUES ('faults', 2, 'corrupt', 2, 0);
INSERT INTO public.tallies VALUES ('open_faults', 2, 'corrupt', 1, 0);
INSERT INTO public.tallies VALUES ('read', 2, '', 0, 1730);
INSERT INTO public.tallies VALUES ('copies', 3, 'corrupt', 0, 0);
INSERT INTO public.tallies VALUES ('changes', 0, '', 139, 0);
INSERT INTO public.tallies VALUES ('objects', 0, '4', 7, 265);
INSERT INTO public.tallies VALUES ('copies', 2, 'good', 10, 403);
INSERT INTO public.tallies VALUES ('objects', 0, '3', 4, 183);
INSERT INTO public.tallies VALUES ('copies', 2, 'corrupt', 1, 45);
INSERT INTO public.tallies VALUES ('read', 3, '', 0, 1585);
INSERT INTO public.tallies VALUES ('faults', 3, 'missing', 2, 0);
INSERT INTO public.tallies VALUES ('faults', 3, 'corrupt', 1, 0);
INSERT INTO public.tallies VALUES ('open_faults', 3, 'missing', 1, 0);
INSERT INTO public.tallies VALUES ('copies', 3, 'good', 10, 409);
INSERT INTO public.tallies VALUES ('copies', 3, 'missing', 1, 39);
INSERT INTO public.tallies VALUES ('faults', 1, 'missing', 2, 0);
INSERT INTO public.tallies VALUES ('open_faults', 1, 'missing', 1, 0);
INSERT INTO public.tallies VALUES ('copies', 1, 'missing', 1, 45);
INSERT INTO public.tallies VALUES ('faults', 1, 'changed', 2, 0);
SELECT pg_catalog.setval('public.events_id_seq', 18, true);
SELECT pg_catalog.setval('public.faults_id_seq', 11, true);
SELECT pg_catalog.setval('public.objects_id_seq', 16, true);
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
