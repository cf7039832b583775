"""Events in and decisions out, over Kafka."""
