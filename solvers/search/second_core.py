"""The thread on which a search runs half of its compiled work."""

from concurrent.futures import ThreadPoolExecutor

second_core = ThreadPoolExecutor(1, thread_name_prefix="second-core")
