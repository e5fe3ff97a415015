import threading

from coughsure.cp_service.store.upkeep.sweeps import sweeping


def test_a_failed_sweep_is_logged_and_tried_again(caplog):
    outcomes, done = [OSError("locked")], threading.Event()

    def sweep():
        if outcomes:
            raise outcomes.pop()
        done.set()

    with sweeping(sweep, every_s=0.01, failure="could not sweep"):
        assert done.wait(30)
    assert caplog.messages == ["could not sweep"]


def test_busy_sweeps_do_not_wait_and_still_end_with_the_block():
    swept = threading.Semaphore(0)

    def sweep():
        swept.release()
        return True

    with sweeping(sweep, every_s=3600, failure="could not sweep"):
        assert all(swept.acquire(timeout=30) for _ in range(3))
