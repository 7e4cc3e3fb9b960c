"""A refusal names the true cause, and only options that its command has."""

import re
from pathlib import Path

import numpy as np
import pytest

from geoidcore import GeoidError, read_grid, read_points, write_grid
from job.jobs import SMALL, compute


@pytest.mark.parametrize(
    ("folder", "name", "message"),
    [
        ("formats", "cdf5.nc", "CDF-5.*nccopy"),
        ("formats", "utm.dat", "GRAVSOFT grid in UTM zone 32.*`crs`"),
        ("headers", "dini.dat", "DiNi M5.*as CSV"),
        ("headers", "leica.gsi", "Leica GSI.*as CSV"),
    ],
)
def test_a_sound_file_is_called_by_its_format(case, folder, name, message):
    case(folder)
    for read in (read_grid, read_points)[: 1 if name == "utm.dat" else 2]:
        with pytest.raises(GeoidError, match=message):
            read(name)


@pytest.mark.parametrize("start", [b"\x89PNG\r\n\x1a\n", b"GRIB\0\0\0\x02", b"LASF\0", b"PAR1\x15", b"\x07\0\x01\x02"])
def test_no_other_format_is_called_damaged(tmp_path, start):
    (tmp_path / "file").write_bytes(start + np.random.default_rng(0).bytes(5000))
    for read in (read_grid, read_points):
        with pytest.raises(GeoidError, match="read here") as refusal:
            read(tmp_path / "file")
        assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("heights p.csv --geoid bare.xyz --output out.csv", "--geoid-columns"),
        ("heights p.csv --geoid unknown.csv --output out.csv", "--geoid-columns"),
        ("heights bare.xyz --geoid n.gtx --output out.csv", "--columns"),
        ("heights utm.csv --geoid n.gtx --output out.csv", "--crs"),
        ("validate bare.xyz tbc.csv", "--geoid-columns"),
        ("fit tbc.csv --geoid unknown.csv", "--geoid-columns"),
        ("export bare.xyz out.gtx", "--columns"),
        ("export unknown.csv out.gtx", "--columns"),
        ("terrain bare.xyz --output out.nc", "--dem-columns"),
    ],
)
def test_a_refusal_names_an_option_of_its_command(case, cli, line, option):
    case("headers")
    Path("unknown.csv").write_text("a,b,c\n" + Path("bare.xyz").read_text().replace(" ", ","))
    outcome, offered = cli(*line.split()), cli(line.split()[0], "--help").out
    assert outcome.status == 2 and option in outcome.err
    assert all(flag in offered for flag in re.findall(r"--[a-z-]+", outcome.err))


def test_west_longitudes_given_as_positive(case, cli):
    case("headers")
    Path("east.csv").write_text("lat,lon,h\n18.2,66.5,100\n18.3,66.4,100\n18.1,66.6,100\n")
    assert "west is negative" in cli("heights", "east.csv", "--geoid", "n.gtx", "--output", "out.csv").err


def test_data_that_begins_too_late(tmp_path):
    (tmp_path / "late.csv").write_text("A line of the survey's report\n" * 250 + "lat,lon,h\n45.5,3.5,300\n")
    with pytest.raises(GeoidError, match="200 lines"):
        read_points(tmp_path / "late.csv")


@pytest.mark.parametrize(("usual", "patch", "mend"), [(2670, 0, "holds 0 at 43.7"), (2.67, 2.67, "g/cm")])
def test_a_density_that_no_rock_has(job, survey, usual, patch, mend):
    density = survey.dem.copy(data=np.full(survey.dem.shape, float(usual))).drop_attrs()
    density.loc[43.7:43.79, 7.2:7.3] = patch
    write_grid(density, job.with_name("rock.gtx"))
    with pytest.raises(GeoidError, match=r"rock\.gtx.* at \d\d\.\d+° N, \d\.\d+° E") as refusal:
        compute(job, *SMALL, "terrain.density=rock.gtx")
    assert mend in str(refusal.value)
