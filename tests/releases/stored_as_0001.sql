-- A generated agency after one sick call, as schema 0001 stored it.
BEGIN TRANSACTION;
CREATE TABLE agency (
	id TEXT NOT NULL, 
	version BIGINT NOT NULL, 
	published BIGINT NOT NULL, 
	trimmed BIGINT NOT NULL, 
	holder TEXT, 
	held_until DOUBLE NOT NULL, 
	opened DATETIME NOT NULL, 
	origin TEXT, 
	PRIMARY KEY (id)
);
INSERT INTO "agency" VALUES('north',2,0,0,NULL,0.0,'2027-01-04 11:00:00.001173','{"format":1,"id":"north","timezone":"America/New_York","slot_minutes":10,"week_starts":"mon","hold_days":14,"caregivers":[{"id":"a","start":"base","skills":["aide"],"shifts":[{"from":"08:00","to":"17:00","days":["mon","tue","wed","thu","fri"]}],"door_to_door":false,"accepts_new":true},{"id":"b","start":"base","skills":["aide"],"shifts":[{"from":"08:00","to":"17:00","days":["mon","tue","wed","thu","fri"]}],"door_to_door":false,"accepts_new":true}],"patients":[{"id":"p","place":"base","needs":[{"id":"care","skills":["aide"],"minutes":60,"per_week":1,"min_rest_days":0,"windows":[{"from":"08:00","to":"17:00","days":["mon"]}],"caregivers_needed":1,"assignment":{"caregivers":["a"],"days":["mon"],"start":"09:00"}}],"priority":1,"excluded_caregivers":[],"preferred_caregivers":[],"min_gap_minutes":0,"pinned":false,"stand_ins":[],"displaced":false},{"id":"q","place":"base","needs":[{"id":"care","skills":["aide"],"minutes":60,"per_week":1,"min_rest_days":0,"windows":[{"from":"18:00","to":"19:00","days":["mon"]}],"caregivers_needed":1}],"priority":1,"excluded_caregivers":[],"preferred_caregivers":[],"min_gap_minutes":0,"pinned":false,"stand_ins":[],"displaced":false}],"travel":{"places":["base"],"minutes":[[0]]}}');
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE event (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	agency TEXT NOT NULL, 
	id TEXT, 
	body TEXT, 
	received DATETIME NOT NULL, 
	sender TEXT NOT NULL, 
	version BIGINT, 
	decided DATETIME, 
	decision TEXT, 
	CONSTRAINT event_identity UNIQUE (agency, id), 
	FOREIGN KEY(agency) REFERENCES agency (id)
);
INSERT INTO "event" VALUES(1,'north',NULL,NULL,'2027-01-04 11:00:00.671546','homeround',1,'2027-01-04 11:00:00.671546','{"agency":"north","version":1,"sender":"homeround","event":"advance:2027-01-04","type":"advance","decided_at":"2027-01-04T06:00:00-05:00","outcome":"applied","admitted":[],"reasons":[],"changes":[],"conflicts":[]}');
INSERT INTO "event" VALUES(2,'north','s','{"id":"s","type":"sick_call","caregiver":"a","from":"2027-01-04T06:00:00-05:00","until":"2027-01-05T00:00:00-05:00"}','2027-01-04 11:00:00.734920','local',2,'2027-01-04 11:00:00.738995','{"agency":"north","version":2,"sender":"local","event":"s","type":"sick_call","decided_at":"2027-01-04T06:00:00-05:00","outcome":"applied","admitted":[],"reasons":[],"changes":[{"change":"covered","visit":{"id":"p:care:2027-01-04","patient":"p","need":"care","caregivers":["b"],"status":"covered","start":"2027-01-04T09:00:00-05:00","end":"2027-01-04T10:00:00-05:00","usual":{"caregivers":["a"],"start":"2027-01-04T09:00:00-05:00"}},"was":{"caregivers":["a"],"status":"planned","start":"2027-01-04T09:00:00-05:00"}}],"conflicts":[]}');
CREATE TABLE record (
	position INTEGER NOT NULL, 
	agency TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (position), 
	CONSTRAINT record_identity UNIQUE (agency, kind, "key"), 
	FOREIGN KEY(agency) REFERENCES agency (id)
);
INSERT INTO "record" VALUES(1,'north','settings','','{"id":"north","timezone":"America/New_York","slot_minutes":10}');
INSERT INTO "record" VALUES(2,'north','progress','','{"now":"2027-01-04T11:00:00.738995+00:00","horizon":"2027-01-31","advanced":"2027-01-04"}');
INSERT INTO "record" VALUES(3,'north','travel','','{"places":["base"],"minutes":[[0]]}');
INSERT INTO "record" VALUES(4,'north','caregiver','a','{"id":"a","start":"base","skills":["aide"],"shifts":[{"from":"08:00","to":"17:00","days":["mon","tue","wed","thu","fri"]}]}');
INSERT INTO "record" VALUES(5,'north','caregiver','b','{"id":"b","start":"base","skills":["aide"],"shifts":[{"from":"08:00","to":"17:00","days":["mon","tue","wed","thu","fri"]}]}');
INSERT INTO "record" VALUES(6,'north','patient','p','{"id":"p","place":"base","needs":[{"id":"care","skills":["aide"],"minutes":60,"per_week":1,"windows":[{"from":"08:00","to":"17:00","days":["mon"]}],"assignment":{"caregivers":["a"],"days":["mon"],"start":"09:00"}}]}');
INSERT INTO "record" VALUES(7,'north','patient','q','{"id":"q","place":"base","needs":[{"id":"care","skills":["aide"],"minutes":60,"per_week":1,"windows":[{"from":"18:00","to":"19:00","days":["mon"]}]}],"waiting_since":"2027-01-04T11:00:00.001172+00:00"}');
INSERT INTO "record" VALUES(8,'north','refusal','q','[{"code":"outside_shift","text":"a, b: no shift holds the visit inside its window","caregivers":["a","b"],"patient":"q","need":"care"}]');
INSERT INTO "record" VALUES(9,'north','absences','a','[{"start":1065577320,"end":1065578400}]');
CREATE TABLE token (
	id TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	name TEXT NOT NULL, 
	agency TEXT, 
	can_write BOOLEAN NOT NULL, 
	revoked BOOLEAN NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (digest)
);
CREATE TABLE visit (
	agency TEXT NOT NULL, 
	id TEXT NOT NULL, 
	day DATE NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (agency, id), 
	FOREIGN KEY(agency) REFERENCES agency (id)
);
INSERT INTO "visit" VALUES('north','p:care:2027-01-04','2027-01-04','{"id":"p:care:2027-01-04","patient":"p","need":"care","place":"base","minutes":60,"start":1065577500,"team":["b"],"usual_start":1065577500,"usual_team":["a"]}');
INSERT INTO "visit" VALUES('north','p:care:2027-01-11','2027-01-11','{"id":"p:care:2027-01-11","patient":"p","need":"care","place":"base","minutes":60,"start":1065587580,"team":["a"],"usual_start":1065587580,"usual_team":["a"]}');
INSERT INTO "visit" VALUES('north','p:care:2027-01-18','2027-01-18','{"id":"p:care:2027-01-18","patient":"p","need":"care","place":"base","minutes":60,"start":1065597660,"team":["a"],"usual_start":1065597660,"usual_team":["a"]}');
INSERT INTO "visit" VALUES('north','p:care:2027-01-25','2027-01-25','{"id":"p:care:2027-01-25","patient":"p","need":"care","place":"base","minutes":60,"start":1065607740,"team":["a"],"usual_start":1065607740,"usual_team":["a"]}');
CREATE INDEX visit_by_day ON visit (agency, day);
CREATE UNIQUE INDEX event_by_version ON event (agency, version);
CREATE INDEX event_undecided ON event (agency, number) WHERE version IS NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('event',2);
COMMIT;
