"""Events in and decisions out, over Kafka.

`consumer` takes events in, `publisher` sends decisions out, and `dead_letters` keeps what could not
be taken. Each runs on the clients and the retrying thread of `connection`.
"""
