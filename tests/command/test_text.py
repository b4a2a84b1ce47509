"""Trajectories as text."""

from pathlib import Path

import numpy as np
import pytest
from support import SIZE, blocks, distance, recon, refused, saved, small_scan, spiral, volute

K = spiral().reshape(-1, 2)


def rows(pattern, k=K):
    return "".join(pattern.format(x=x, y=y, i=i, z=complex(x, y)) for i, (x, y) in enumerate(k.tolist()))


PLAIN = rows("{x},{y}\n")
FORMS = {
    "plain": PLAIN,
    "spaces and tabs": rows("  {x:.8e} \t {y:.8e}\n"),
    "header, mark and CRLF": ("kx,ky\r\n" + rows("{x},{y}\r\n")).encode("utf-8-sig"),
    "CR and no last end": rows("{x},{y}\r")[:-1],
    "decimal commas": "sep=;\nkx;ky\n" + rows("{x};{y};\n").replace(".", ","),
    "decimal commas and spaces": rows("{x} {y}\n").replace(".", ","),
    "quoted decimal commas": rows('"{x}","{y}"\n').replace(".", ","),
    "UTF-16": ("kx\tky\n" + rows("{x}\t{y}\n")).encode("utf-16"),
    "UTF-16 with no mark": rows("{x}\t{y}\n").encode("utf-16-be"),
    "code page": ("Trajektorie für Spirale\nkx,ky\n" + PLAIN).encode("cp1252"),
    "typographic minus": PLAIN.replace("-", "\u2212"),
    "comments and gaps": "# 5 arms\n% x\n\n" + rows("{x},{y} # point\n,\n\n"),
    "a count first": "450\n" + PLAIN,
    "a title with a number": "Scan 12\n" + rows("{x} {y}\n"),
    "empty columns": rows(",{x},,{y}\n"),
    "empty columns and a header": "kx,,ky\n" + rows("{x},,{y}\n"),
    "full-width digits": PLAIN.translate({c: c + 0xFEE0 for c in range(48, 58)}),
    "Fortran": rows("{x:.8E} {y:.8E}\n").replace("E", "D"),
    "named columns in any order": "label,ky (1/px),t,kx (1/px)\n" + rows("p{i},{y},{i},{x}\n"),
    "pandas": ",kx,ky\n" + rows("{i},{x},{y}\n"),
    "pandas from an array": ",0,1\n" + rows("{i},{x},{y}\n"),
    "pandas with rows dropped": ",0,1\n" + rows("{i}0,{x},{y}\n"),
    "remarks": rows("{x},{y},ok\n"),
    "R": '"kx" "ky"\n' + rows('"{i}" {x} {y}\n'),
    "NumPy's header": "# ky kx\n" + rows("{y} {x}\n"),
    "row numbers": rows("{i},{x},{y}\n"),
    "kz": rows("{x},{y},0\n"),
    "NumPy's complex": rows(" ({x:.8e}+{y:.8e}j)\n"),
    "MATLAB's complex": rows("{x}{y:+}i\n"),
    "two long rows": "\n".join(" ".join(map(str, row)) for row in K.T.tolist()),
}


def points(text, *more):
    Path("k.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    np.save("f.npy", blocks())
    volute("simulate", "--image", "f.npy", "--traj", "k.txt", "-o", "sim.npz", *more)
    return np.load("sim.npz")["traj"]


@pytest.mark.parametrize("form", FORMS)
def test_the_spelling_does_not_matter(form):
    assert distance(points(FORMS[form]), spiral()) < 1e-7


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_thousands(marks):
    text = rows("{x:,.4f};{y:,.4f}\n", K * 1e4).translate(str.maketrans(",.", marks))
    assert distance(points(text, "--traj-units", "1/m", "--fov", 2.3), spiral()) < 1e-6


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (PLAIN + "0.1\n", ["line 451", "1 value"]),
        (PLAIN + "0.1,0.2,0.3\n", ["line 451", "more than"]),
        (PLAIN + "Total,3\n", ["line 451", "'Total'"]),
        (PLAIN + ",0.1\n", ["line 451", "empty"]),
        (PLAIN + "nan,0\n", ["line 451", "finite"]),
        (PLAIN + "#DIV/0!,0\n", ["line 451", "#DIV/0!"]),
        ("#N/A,0.1\n" + PLAIN, ["line 1"]),
        ("0.1,0.o2\n" + PLAIN, ["line 1"]),
        ("kx,ky\nn/a,0.0\n" + PLAIN, ["line 2"]),
        ("kx,ky\n,0.0\n" + PLAIN, ["line 2"]),
        ("0.5\n" + PLAIN, ["line 1"]),
        ("1,234;5\n2,345;6\n", ["line 1", "thousands"]),
        ("no numbers here\n", ["no table"]),
    ],
)
def test_a_fault_is_named_by_its_line(text, says):
    Path("k.txt").write_text(text)
    refused("--traj", "k.txt", "--size", SIZE, command="psf", says=["k.txt", *says])


def angles(pattern):
    return "".join(pattern.format(i=i, n=i + 1, a=72 * i, remark="" if i % 2 == 0 else "2nd try") for i in range(5))


ANGLES = {
    "plain": angles("{a}\n"),
    "a header": "angle\n" + angles("{a}\n"),
    "a title": "Rotation angle of each arm\n" + angles("{a}\n"),
    "an index": angles("{i},{a}\n"),
    "an index from 1, and spaces": angles("{n} {a}\n"),
    "an index and a header": "arm,angle\n" + angles("{i},{a}\n"),
    "the angle first": "Angle (deg);TR\n" + angles("{a},0;7,5\n"),
    "a trailing comma": angles("{a},\n"),
    "an index and a trailing comma": angles("{i},{a},\n"),
    "one row": angles("{a},"),
    "remarks": angles("{a},fine\n"),
    "some remarks": angles("{a},{remark}\n"),
    "an index and some remarks": angles("{i},{a},{remark}\n"),
    "all of it": "arm,angle,remark\n" + angles("{i},{a},{remark}\n"),
    "pandas": ",0\n" + angles("{i},{a}\n"),
}


@pytest.mark.parametrize("form", ANGLES)
def test_a_table_of_angles_gives_the_arms(form):
    samples, k = small_scan()
    Path("angles.csv").write_text(ANGLES[form])
    expected = recon(*saved(samples, k), "--method=gridding")
    assert distance(recon(*saved(samples, k[0]), "--method=gridding", "--arm-angle=angles.csv"), expected) < 1e-4
