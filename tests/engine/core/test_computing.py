import gc

import pytest
from creditstream.engine.core.computing import computing
from threadpoolctl import threadpool_info, threadpool_limits


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_callers_settings_come_back_even_after_an_error():
    with threadpool_limits(2, "blas"):
        with pytest.raises(ZeroDivisionError), computing():
            with computing():
                pass
            inside = gc.isenabled(), blas_threads()
            raise ZeroDivisionError
        assert inside == (False, {1})
        assert (gc.isenabled(), blas_threads()) == (True, {2})
