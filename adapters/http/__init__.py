"""The HTTP interface: the daemon's routes, and the client that the command line uses.

`app` puts the routes together. They are in `writes`, `reads`, `visits`, `views`, `feeds`, `pages`
and `operations`. A route takes its caller from `access` and its body from `bodies`, and declares
what it gives with `answers`. `openapi` turns those declarations into the OpenAPI document. Slow
work waits in `lanes`, and is done by `errands`.

A route that gives patients' data says so through `recording`, which writes to the `access_log`.
`proxies` and `connections` deal with what lies between a caller and the routes.
"""
