"""How near each hot loop comes to what one core can do, and whether it was compiled to vector instructions.

A loop's limit is the time that its scarcest operations would take if the core did nothing else.
"""

import re
from functools import partial

import numpy as np
import pyfftw
from numba import njit

from geoidcore.estimation.nearest import sites_of
from geoidcore.lattice.lattice import Lattice
from geoidcore.lattice.windowed import HeldGrid
from geoidcore.terrain.cells import Cells
from geoidcore.terrain.relief import Terrain
from geoidkernels import convolution, estimation, inner_zone, legendre, terrain
from geoidkernels.lanes import load, root, spread, total
from timing import Row, best_of, require

STEPS = 2_000_000
_X86 = re.compile(r"^\s*v?(fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt)([ps])([sd])\s", re.MULTILINE)
_ARM = re.compile(r"^\s*f(n?ml[as]|n?madd|n?msub|add|sub|mul|div|sqrt)\b(.*)$", re.MULTILINE)


@njit
def multiply_add(values):
    """Five independent chains fill the pipeline, and leave a register for each constant even with AVX2."""
    x = load(values, 0)
    a, b, c, d, e = x, x + 1, x + 2, x + 3, x + 4
    for _ in range(STEPS):
        a, b, c, d, e = a * x + 0.5, b * x + 0.5, c * x + 0.5, d * x + 0.5, e * x + 0.5
    return total(a + b + c + d + e)


@njit
def roots(values):
    x = load(values, 0)
    a, b, c, d, e = x, x + 1, x + 2, x + 3, x + 4
    for _ in range(STEPS):
        a, b, c, d, e = root(a + x), root(b + x), root(c + x), root(d + x), root(e + x)
    return total(a + b + c + d + e)


@njit
def quotients(values):
    x = load(values, 0)
    a, b, c, d, e = x + 5, x + 1, x + 2, x + 3, x + 4
    for _ in range(STEPS):
        a, b, c, d, e = x / a, x / b, x / c, x / d, x / e
    return total(a + b + c + d + e)


@njit
def read(values, passes):
    a = b = c = d = spread(0.0)
    for _ in range(passes):
        for k in range(0, values.size - 31, 32):
            a, b, c, d = (
                a + load(values, k),
                b + load(values, k + 8),
                c + load(values, k + 16),
                d + load(values, k + 24),
            )
    return total(a + b + c + d)


def seconds_each(loop, dtype):
    values = np.full(64 // np.dtype(dtype).itemsize, 0.7, dtype)
    return best_of(partial(loop, values), 7)[0] / (5 * STEPS * values.size)


def seconds_per_byte(size):
    values, passes = np.ones(size // 8), max(1, (1 << 28) // size)
    return best_of(partial(read, values, passes), 7)[0] / (passes * values.nbytes)


def instructions(block):
    """Each arithmetic instruction as (operation, whether it works on vectors, whether on doubles)."""
    found = [(name, form == "p", width == "d") for name, form, width in _X86.findall(block)]
    for name, operands in _ARM.findall(block):
        found.append((name, bool(re.search(r"\.(2d|4s)", operands)), bool(re.search(r"\.2d|\bd\d", operands))))
    return found


def vectorised(kernel, arguments, operation, doubles, compiled):
    """Describe the longest straight run of the kernel's assembly that holds this operation."""
    if kernel not in compiled:  # code that came from the cache has no assembly
        options = {name: value for name, value in kernel.targetoptions.items() if name != "nopython"}
        fresh = njit(**options)(kernel.py_func)
        fresh(*arguments)
        compiled[kernel] = fresh.inspect_asm(fresh.signatures[0])
    blocks = map(instructions, re.split(r"^\S+:|^\s*(?:j\w+|b\.\w+)\s", compiled[kernel], flags=re.MULTILINE))
    holding = [b for b in blocks if any(re.match(operation, name) and wide == doubles for name, _, wide in b)]
    vector, count = max(((sum(packed for _, packed, _ in b), len(b)) for b in holding), default=(0, 1))
    require(vector > 0.7 * count, f"{kernel.__name__} is not vectorised")
    return f"in its longest straight run, {vector} of {count} arithmetic instructions work on vectors"


def legendre_loop(random):
    top, count = 2190, 20 * legendre.GROUP
    c, phi = np.tril(random.normal(size=(top + 1, top + 1))), np.linspace(0.6, 0.75, count)
    points, out = np.stack([np.sin(phi), np.cos(phi), np.ones(count)]), np.empty((4, top + 1, count))
    arguments = (c, c.copy(), c[:, 0].copy(), np.ones((2, top + 1)), False, points, 0, top + 1, out)
    return legendre.lump, arguments, count * (top + 1) * (top + 2) / 2


def terrain_loop(random, method, count):
    nodes, radius = Lattice(0.0, 0.0, 0.001, 0.001, 401, 401), 20e3
    ground = Terrain(Cells(HeldGrid(nodes, random.uniform(0, 900, nodes.shape))), radius, "prism", 0.0)
    middle = np.full(1, 0.2)
    pyramid, (width, length) = ground.around(middle, middle).pyramid, ground.cell_size(middle)
    points = np.tile([200, 200, 450, width[0], length[0]], (count, 1))
    arguments = (pyramid.data, pyramid.levels, points, radius, 8e-8, method, False, np.empty((count, 3)))
    return terrain.column_sums, arguments, count * np.pi * radius**2 / (width[0] * length[0])


def summation_loop(random):
    rows, half, columns = 121, 80, 1261
    stencil, grid = (np.ones(4), 1.0, 1, np.zeros((0, 0))), random.normal(size=(rows, columns + 2 * half))
    arguments = (stencil, 0.7, -60, 3e-4, np.linspace(0, 1e-4, half + 1), grid, np.zeros(columns))
    return convolution.sum_row, arguments, rows * (half + 1) * columns


def spectra_loop(random):
    spectra, out = pyfftw.empty_aligned((44, 8, 264), n=64), pyfftw.zeros_aligned((8, 264), n=64)
    spectra[:] = random.normal(size=spectra.shape)
    arguments = (random.normal(size=(11, 1024)).view(complex), np.ones((11, 2, 2)), np.ones(256), spectra, out)
    return convolution.multiply_spectra, arguments, spectra.nbytes


def collocation_loop(random):
    sites, targets = (sites_of(random.uniform(0, 1e4, (count, 2)), np.ones(count), white=1.0) for count in (1000, 4096))
    chosen = (np.arange(4096)[:, None] % 900 + np.arange(estimation.NEIGHBOURS)).astype(np.int32)
    tables = np.tile(np.exp(-np.square(np.linspace(0, 6, 2048, dtype=np.float32)))[:, None], (2, 1, 2))
    out = np.empty(chosen.shape, np.float32), np.empty(4096)
    return estimation.weigh, (sites, targets, chosen, tables, 2.0, tables[0], 0.0, *out), 4096


def run() -> list[Row]:
    random, compiled = np.random.default_rng(1), {}
    fused, cache, memory = seconds_each(multiply_add, float), seconds_per_byte(3 << 18), seconds_per_byte(1 << 29)
    root8, divide8 = seconds_each(roots, float), seconds_each(quotients, float)
    rows = [
        Row("One core: 10⁹ fused multiply-adds of doubles", 1e9 * fused),
        Row("One core: 10⁹ square roots and 10⁹ divisions of doubles", 1e9 * (root8 + divide8)),
        Row("One core: 1 GB read from 768 kB in its cache", 1e9 * cache),
        Row("One core: 1 GB read from memory", 1e9 * memory),
    ]
    fma = "fn?m|n?ml[as]|n?madd|mul"
    prisms, lines = terrain_loop(random, inner_zone.PRISM, 8), terrain_loop(random, inner_zone.MASS_LINE, 200)
    for work, (kernel, arguments, count), each, limit, operation, doubles in (
        ("Legendre recursion", legendre_loop(random), 7 * fused, "7 multiply-adds a term", fma, True),
        ("Exact prisms", prisms, 8 * root8 + 10 * divide8, "8 roots and 10 divisions a prism", "sqrt", True),
        ("Mass lines", lines, 30 * fused / 2, "30 operations on singles a cell", "div", False),
        (
            "Collocation",
            collocation_loop(random),
            231 * 2 * root8,
            "2 roots for each of 231 pairs a node",
            "sqrt",
            True,
        ),
        ("Stokes summation", summation_loop(random), 2 * fused, "2 operations a pair of cells", fma, True),
        ("Products of spectra", spectra_loop(random), cache, "one reading of the spectra", fma, True),
    ):
        seconds = best_of(partial(kernel, *arguments), 9)[0]
        found = (
            f"{count * each / seconds:.0%} of the limit; {vectorised(kernel, arguments, operation, doubles, compiled)}"
        )
        rows.append(Row(f"One core: {work}", seconds, f"the limit of {limit}", float(count * each), found))
    return rows
