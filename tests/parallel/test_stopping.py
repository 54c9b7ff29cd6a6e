import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from hpc_sddp.common.errors import Stopped
from hpc_sddp.parallel.stopping import STOP_SIGNALS, raise_if_stopping, stop_requests


def reason():
    try:
        raise_if_stopping()
    except Stopped as stopped:
        return stopped.reason
    return None


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_a_signal_is_a_request_only_within_the_block(number):
    handler = signal.getsignal(number)
    with stop_requests(None):
        assert reason() is None
        signal.raise_signal(number)
        assert reason() == "signal"
    assert reason() is None
    assert signal.getsignal(number) is handler


def test_a_signal_outlives_an_inner_block_and_its_time_limit_does_not():
    with stop_requests(1000):
        with stop_requests(0):
            assert reason() == "time_limit"
        assert reason() is None
        with stop_requests(None):
            signal.raise_signal(signal.SIGTERM)
        assert reason() == "signal"


def test_a_second_ctrl_c_does_not_wait():
    with stop_requests(None):
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_another_thread_has_a_time_limit_of_its_own():
    def limited():
        with stop_requests(0):
            return reason()

    with ThreadPoolExecutor() as pool:
        assert pool.submit(limited).result() == "time_limit"
