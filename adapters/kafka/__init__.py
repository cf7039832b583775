"""Events in and decisions out, over Kafka.

`consumer` takes events in, `publisher` sends decisions out, and `dead_letters` keeps what could not
be taken. Each runs on the cluster and the retrying thread of `connection`.

Only `clients`, `network` and `batches` reach into kafka-python beyond its documented interface.
"""
