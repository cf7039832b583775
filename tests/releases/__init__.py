"""What a release stored and answered, and the tests that hold today's code to it.

Each `commit_*` folder is one recording. It has the release's SQLite database as SQL text, its
backup, its export, and each question that it was asked with its answer. A recording stays as it
is. To add one for a new release, run `python -m tests.releases.record CHECKOUT`.

`story.py`, `requests.py` and `commands.py` are read only while recording. `comparing.py` says when
today's answer counts as the same. With `HOMEROUND_TEST_CHECKOUT` set to another checkout, the tests
run that code, so a failure can be checked against the release itself.
"""
