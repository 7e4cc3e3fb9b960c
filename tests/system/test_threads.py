import subprocess
import sys

import numpy as np
import pytest

from geoidcore.numerics.matrices import inverse
from geoidcore.system.threads import map_blocks


def test_scipys_own_blas_is_held_to_one_thread_too():
    program = """
import threadpoolctl
from geoidcore.system.threads import serial_blas
with serial_blas():
    pass
with serial_blas(with_scipy=True):
    import scipy.linalg
    print(max((pool["num_threads"] for pool in threadpoolctl.threadpool_info()), default=1))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "1"


def test_inverses_side_by_side():
    roots = np.random.default_rng(1).standard_normal((4, 60, 80))
    matrices = roots @ roots.swapaxes(1, 2)
    assert np.array(map_blocks(inverse, matrices)) == pytest.approx(np.linalg.inv(matrices))
    with pytest.raises(np.linalg.LinAlgError):
        inverse(-matrices[0])
