"""The HTTP service behind `jaxvrp serve`.

The server process only takes requests and keeps records. It hands each piece of work, a *task*, to
a worker process, so that no search can block or crash it. A *job* is a search whose record is kept
in a folder, and which a client polls.

| Runs in | Modules |
| --- | --- |
| The server | `server`, `app`, `guard`, the `*_routes`, `bodies`, `running`, `jobs` and `pool` |
| A worker | `worker`, `tasks`, `reading` and `vroom_protocol` |
"""
