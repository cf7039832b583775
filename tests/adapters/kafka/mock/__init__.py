"""A broker in the test's own process, which follows Apache Kafka where the stand-in does not.

It serves a connection's requests one at a time, holds a JoinGroup until every member has joined or
has outlived its session, keeps batches as raw bytes, has transactions, and speaks TLS and SASL.
"""
