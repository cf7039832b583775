"""Compresses the larger columns. Each value is one Zstandard frame with a checksum."""

import threading

import zstandard

_LEVEL = 3
_MOST_BYTES = 1 << 30
"""A frame that claims to hold more is damaged."""

# Most values are too short to repeat themselves, so they borrow from this text. No stored value
# can be read without exactly these bytes: THEY CAN NEVER CHANGE.
DICTIONARY = (
    b'"conflicts":[{"code":"travel","text":": the drive from  takes  min, with  free",'
    b'"caregiver":"","day":"20","excess":1,"visits":["'
    b'"type":"plan_change""type":"resignation""type":"hold""type":"resume""type":"leave"'
    b'"type":"move_visit""type":"cancel_visit""type":"urgent_visit""outcome":"rejected"'
    b'{"change":"reassigned"{"change":"restored"{"change":"moved"{"change":"updated"'
    b'"urgent":true,"arranged":["start","caregivers","minutes"],"trimmed":true}'
    b'"after_midnight":true,"window":[,"arranged":{"start":"cancelled":"coordinator"}'
    b'"cancelled":"rescheduled"}"cancelled":"hold"}"cancelled":"plan"}"cancelled_by":"hold"'
    b'{"code":"missing_skill","text":": missing a skill (the visit needs )","caregivers":["'
    b'{"code":"not_employed","text":": not employed for the whole time that is needed"'
    b'{"code":"weekly_hours","text":": could go, but not within the weekly limit on hours"'
    b'{"code":"absent","text":": absent at the times that would suit","caregivers":["'
    b'{"code":"outside_shift","text":": no shift holds the visit inside its window"'
    b'"outcome":"waitlisted","admitted":[],"reasons":[{"code":"no_gap","text":" more: no gap for '
    b'60 minutes plus travel inside the window, at one time on 5 days","caregivers":["'
    b'"],"patient":"","need":"","visit":""}],"changes":[{"change":"uncovered","visit":{"id":"'
    b'"caregivers":[],"status":"uncovered","start":"20'
    b'"type":"sick_call","decided_at":"20{"change":"covered","visit":{"id":"'
    b'"],"status":"covered","start":"20:00","usual":{"caregivers":["'
    b'"subject":{"caregiver":"'
    b'"type":"discharge","decided_at":"20{"change":"cancelled","visit":{"id":"'
    b'"],"status":"cancelled","start":"20:00","cancelled_by":"discharge"},"was":{"caregivers":["'
    b'"sender":"homeround","event":"advance:20","type":"advance","decided_at":"20'
    b'T00:00:00","outcome":"applied","admitted":[],"reasons":[],"changes":[],"conflicts":[],'
    b'"subject":{}}'
    b'{"agency":"","version":1,"sender":"local","event":"","type":"admission","decided_at":"20'
    b':00","outcome":"accepted","admitted":[""],"reasons":[],"changes":[{"change":"booked",'
    b'"visit":{"id":"","patient":"","need":"","caregivers":[""],"status":"planned","start":"20'
    b':00:00","end":"20:30:00"}},{"change":"booked","visit":{"id":"'
    b'"}}],"conflicts":[],"subject":{"patient":"'
    b'["conflicts","",false],["absences","",false],["refusal","",true],["departure","",false],'
    b'["latest","stay/",false],["patient","",false],["visit","",false],["progress","",false]]'
    b'"team":[null],"reasons":[{"code":""],"cancelled":"discharge"}\n'
    b'\t{"id":"","patient":"","need":"","place":"","minutes":60,"start":106,"team":["'
    b'"],"usual_start":106,"usual_team":[""]}\n7'
)


class _Codec(threading.local):
    """Zstandard's objects may be used by one thread only."""

    def __init__(self) -> None:
        dictionary = zstandard.ZstdCompressionDict(DICTIONARY, zstandard.DICT_TYPE_RAWCONTENT)
        dictionary.precompute_compress(level=_LEVEL)
        self.compressor = zstandard.ZstdCompressor(_LEVEL, dictionary, write_checksum=True)
        self.decompressor = zstandard.ZstdDecompressor(dictionary)


_CODEC = _Codec()


def pack(data: bytes) -> bytes:
    return _CODEC.compressor.compress(data)


def unpack(packed: bytes) -> bytes:
    """Raises `ValueError` where the value is not as `pack` made it."""
    try:
        if not 0 < zstandard.frame_content_size(packed) <= _MOST_BYTES:
            raise ValueError("the frame has an impossible size")
        return _CODEC.decompressor.decompress(packed, allow_extra_data=False)
    except zstandard.ZstdError:
        raise ValueError("the frame is damaged") from None
