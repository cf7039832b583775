"""The broker's answers, and what a test may do to it."""

import re
import threading
import time
from collections import defaultdict

from kafka import errors

from tests.adapters.kafka.mock.group import Group
from tests.adapters.kafka.mock.log import Log
from tests.adapters.kafka.mock.server import Closing, Server

NODE = 1
DEFAULTS = {"retention.ms": "604800000", "retention.bytes": "-1"}
FROM_THE_TOPIC, FROM_THE_DEFAULTS = 1, 5
EARLIEST = -2


class Broker:
    """Hold `lock` to make several changes at once."""

    def __init__(self, **security):
        self.lock = threading.Condition()
        self.logs = {}
        self.configs = {}
        self.groups = defaultdict(lambda: Group(self._wait))
        self.forbidden = set()
        """Names of the requests that our user has no right to make."""
        self.stalled = set()
        """Names of the requests that get no answer."""
        self._closed = False
        self._server = Server(self._answer, **security)
        self.address = f"127.0.0.1:{self._server.port}"
        self.advertised_port = self._server.port

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed = True
        self._server.close()

    def create(self, topic, partitions=1, configs=()):
        self.configs[topic] = dict(configs)
        self.logs[topic] = [Log() for _ in range(partitions)]

    def _wait(self, condition):
        while not condition():
            if self._closed:
                raise Closing
            self.lock.wait(0.02)

    def _answer(self, name, request, kind):
        with self.lock:
            self._wait(lambda: name not in self.stalled)
            answer = getattr(self, re.sub("([A-Z])", r"_\1", name).lower())
            return answer(request, kind, self._refusal(name))

    def _refusal(self, name):
        return errors.TopicAuthorizationFailedError.errno if name in self.forbidden else 0

    def _metadata(self, request, kind, _):
        def topic(name):
            part = kind.MetadataResponseTopic.MetadataResponsePartition
            partitions = [
                part(partition_index=index, leader_id=NODE, replica_nodes=[NODE], isr_nodes=[NODE])
                for index in range(len(self.logs.get(name, ())))
            ]
            fault = 0 if partitions else errors.UnknownTopicOrPartitionError.errno
            return kind.MetadataResponseTopic(error_code=fault, name=name, partitions=partitions)

        names = self.logs if request.topics is None else [each.name for each in request.topics]
        brokers = [(NODE, "127.0.0.1", self.advertised_port, None)]
        return kind(brokers=brokers, controller_id=NODE, topics=[topic(name) for name in names])

    def _create_topics(self, request, kind, refusal):
        (topic,) = request.topics
        fault = errors.TopicAlreadyExistsError.errno if topic.name in self.logs else refusal
        if not fault:
            configs = {each.name: each.value for each in topic.configs}
            self.create(topic.name, topic.num_partitions, configs)
        return kind(topics=[(topic.name, fault, None)])

    def _describe_configs(self, request, kind, refusal):
        (resource,) = request.resources
        own = self.configs.get(resource.resource_name)
        fault = errors.UnknownTopicOrPartitionError.errno if own is None else refusal
        configs = [
            kind.DescribeConfigsResult.DescribeConfigsResourceResult(
                name=name,
                value=own.get(name, default),
                config_source=FROM_THE_TOPIC if name in own else FROM_THE_DEFAULTS,
            )
            for name, default in DEFAULTS.items()
            if not fault
        ]
        return kind(
            results=[(fault, None, resource.resource_type, resource.resource_name, configs)]
        )

    def _incremental_alter_configs(self, request, kind, refusal):
        (resource,) = request.resources
        if not refusal:
            self.configs[resource.resource_name] |= {c.name: c.value for c in resource.configs}
        return kind(responses=[(refusal, None, resource.resource_type, resource.resource_name)])

    def _init_producer_id(self, request, kind, _):
        return kind(producer_id=1000, producer_epoch=0)

    def _produce(self, request, kind, refusal):
        def append(topic, part):
            offset = -1 if refusal else self.logs[topic][part.index].append(bytes(part.records))
            answer = kind.TopicProduceResponse.PartitionProduceResponse
            return answer(index=part.index, error_code=refusal, base_offset=offset)

        return kind(
            responses=[
                (topic.name, [append(topic.name, part) for part in topic.partition_data])
                for topic in request.topic_data
            ]
        )

    def _fetch(self, request, kind, _):
        def read(topic, part):
            log = self.logs[topic][part.partition]
            end = log.stable_end if request.isolation_level else log.end
            aborted = log.aborted_from(part.fetch_offset) if request.isolation_level else []
            return kind.FetchableTopicResponse.PartitionData(
                partition_index=part.partition,
                error_code=errors.OffsetOutOfRangeError.errno if part.fetch_offset > log.end else 0,
                high_watermark=log.end,
                last_stable_offset=log.stable_end,
                aborted_transactions=[(each.producer, each.first) for each in aborted],
                records=log.read(part.fetch_offset, end, part.partition_max_bytes),
            )

        def topics():
            return [(t.topic, [read(t.topic, p) for p in t.partitions]) for t in request.topics]

        def has_records():
            return any(part.records for _, parts in topics() for part in parts)

        deadline = time.monotonic() + request.max_wait_ms / 1000
        self._wait(lambda: has_records() or time.monotonic() > deadline)
        return kind(responses=topics())

    def _list_offsets(self, request, kind, _):
        def offset(topic, part):
            log = self.logs[topic][part.partition_index]
            end = log.stable_end if request.isolation_level else log.end
            return (part.partition_index, 0, -1, 0 if part.timestamp == EARLIEST else end, -1)

        topics = [(t.name, [offset(t.name, p) for p in t.partitions]) for t in request.topics]
        return kind(topics=topics)

    def _find_coordinator(self, request, kind, _):
        return kind(node_id=NODE, host="127.0.0.1", port=self.advertised_port)

    def _join_group(self, request, kind, _):
        group = self.groups[request.group_id]
        name = group.join(request)
        leader = next(iter(group.members))
        members = [(each, None, member.metadata) for each, member in group.members.items()]
        return kind(
            generation_id=group.generation,
            protocol_name=request.protocols[0].name,
            leader=leader,
            member_id=name,
            members=members if name == leader else [],
        )

    def _sync_group(self, request, kind, _):
        group = self.groups[request.group_id]
        fault = group.sync(request)
        assignment = b"" if fault else group.assignments[request.member_id]
        return kind(error_code=fault, assignment=assignment)

    def _heartbeat(self, request, kind, _):
        group = self.groups[request.group_id]
        return kind(error_code=group.fault(request.member_id, request.generation_id))

    def _leave_group(self, request, kind, _):
        self.groups[request.group_id].leave(request.member_id)
        return kind()

    def _offset_commit(self, request, kind, _):
        group = self.groups[request.group_id]
        fault = group.commit_fault(request.member_id, request.generation_id_or_member_epoch)
        if not fault:
            for topic in request.topics:
                for part in topic.partitions:
                    group.offsets[topic.name, part.partition_index] = part.committed_offset
        topics = [
            (t.name, [(p.partition_index, fault) for p in t.partitions]) for t in request.topics
        ]
        return kind(topics=topics)

    def _offset_fetch(self, request, kind, _):
        offsets = self.groups[request.group_id].offsets

        def committed(topic, index):
            return (index, offsets.get((topic, index), -1), -1, "", 0)

        topics = [
            (t.name, [committed(t.name, i) for i in t.partition_indexes]) for t in request.topics
        ]
        return kind(topics=topics)
