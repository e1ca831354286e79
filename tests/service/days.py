"""The bodies of requests for the service's tests."""

from scripts.helpers.service import records_of, wait_until

MORNING_FILES = "data/day/morning.csv", "data/day/vehicles.csv"
OPTIONS = {"speed": 28, "partial": True}
MORNING = {
    "problem": {"stops": records_of(MORNING_FILES[0]), "vehicles": records_of(MORNING_FILES[1])},
    "options": OPTIONS,
}
NOON = MORNING | {"problem": MORNING["problem"] | {"stops": records_of("data/day/noon.csv")}}
BAKERY = {"problem": {"stops": records_of("data/deliveries.csv")}, "options": {"capacity": 120}}
QUICK = BAKERY | {"max_evaluations": 2000}
ENDLESS = BAKERY | {"time_limit": 300}


def stops_by_vehicle(plan):
    return [
        (route["vehicle"], [step["id"] for step in route["steps"] if step["type"] == "stop"])
        for route in plan["routes"]
    ]


def start_and_await_front(server, body, path="/v1/solve"):
    """Start a job, and return it as it stands once it has a front."""
    answer = server.post(path, body)
    assert answer.status_code == 202, answer.text

    def job_with_front():
        job = server.get(answer.headers["Location"]).json()
        assert job["status"] in ("queued", "running"), job
        return job.get("front") and job

    return wait_until(job_with_front)
