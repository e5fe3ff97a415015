"""Schemathesis sends valid and invalid requests to every documented route.

COUGHSURE_FUZZ multiplies the number of examples. Above 1, each run draws new ones, and tries them
on both databases.
"""

import os
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

EFFORT = int(os.environ.get("COUGHSURE_FUZZ", "1"))
EXAMPLES = 8 * EFFORT
IS_LONG_RUN = EFFORT > 1

pytestmark = [pytest.mark.both_databases] if IS_LONG_RUN else []


def caller_of(operation):
    if operation.path.startswith(("/v1/clips/", "/v1/intervals/", "/v1/event-batches/")):
        return "device"
    is_own_upload = operation.path.endswith("/clips/{clip_id}") and operation.method == "put"
    return "wearer" if is_own_upload else "admin"


@pytest.mark.parametrize("mode", ["positive", "negative"])
@pytest.mark.slow
def test_no_request_gets_a_server_error(service, cough, mode):
    import schemathesis  # It is slow to load, which collecting tests should not be.

    service.upload(cough)
    generation_mode = schemathesis.GenerationMode(mode)
    schema = schemathesis.openapi.from_url(f"http://127.0.0.1:{service.port}/v1/openapi.json")
    schema.config.generation.update(with_security_parameters=False)
    statuses, failures = [], []

    def probe(operation):
        @settings(
            max_examples=EXAMPLES,
            derandomize=not IS_LONG_RUN,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(operation.as_strategy(generation_mode=generation_mode), st.integers(0, 3))
        def send(case, draw):
            ids = case.path_parameters or {}
            if "wearer_id" in ids and draw < 3:  # A made-up id would stop at the guard.
                ids["wearer_id"] = "wearer-01"
            if ids.get("token_id") in range(5):  # Keep the callers' own tokens alive.
                ids["token_id"] = 5
            secret = service.tokens[caller_of(operation)]
            response = case.call(headers={"Authorization": f"Bearer {secret}"})
            if response.status_code >= 500:  # Go on, so that one run finds every fault.
                failures.append(case.as_curl_command())
            statuses.append(response.status_code)

        send()

    for result in schema.get_all_operations():
        if mode == "positive" or result.ok().query or result.ok().body:
            probe(result.ok())
    print("replies by status:", sorted(Counter(statuses).items()))
    assert not failures, "\n".join(failures)
    assert statuses.count(401) < len(statuses) / 10
    assert len(statuses) > 50
