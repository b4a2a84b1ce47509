"""Off-resonance and decay, against the exact sum; and field maps from two echoes."""

import numpy as np
import pytest
from mrd_files import header, readouts, write
from support import (
    DATA,
    DEVICES,
    SHAPE,
    blocks,
    distance,
    fixed,
    matrix,
    needs_data,
    recon,
    refused,
    report,
    saved,
    simulate,
    spiral,
    volute,
)

K = spiral(9, 90)
Y, X = np.meshgrid(*(np.linspace(-1, 1, n) for n in SHAPE), indexing="ij")
HERTZ, DECAY = 90 * X - 40 * Y * Y + 25, 30 + 20 * Y
MAPS = np.stack([(1.5 + X) * np.exp(0.5j * Y), (1.5 - X) * np.exp(-1j * X), 1.2 + Y + 0j]) / 2
TIMING = ["--dwell-us=100", "--echo-time-ms=1.5"]
QUADRATIC = fixed(lambda1=0, lambda0=0.05, alpha0=1e9, iterations=150)


def physical_matrix(hertz, decay=0, first_ms=1.5):
    times = np.tile(first_ms / 1e3 + 1e-4 * np.arange(K.shape[1]), len(K))
    return matrix(K, SHAPE) * np.exp(-np.outer(times, np.ravel(decay + 2j * np.pi * hertz)))


def sampled(h):
    return (h @ blocks().ravel()).reshape(-1, *K.shape[:2]).astype(np.complex64).squeeze()


def least_squares(h, samples):
    return np.linalg.solve(h.conj().T @ h + 0.05 * np.eye(h.shape[1]), h.conj().T @ samples.ravel()).reshape(SHAPE)


def given(**arrays):
    for name, values in arrays.items():
        np.save(f"{name}.npy", values)
    return [f"--{name.replace('_', '-')}={name}.npy" for name in arrays]


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("coils", [False, True])
def test_the_solve_matches_the_exact_sum(device, sign, coils):
    h = physical_matrix(sign * HERTZ, DECAY)
    h = np.concatenate([h * m.ravel() for m in MAPS]) if coils else h
    extras = given(field_map=sign * HERTZ, r2star=DECAY, **({"maps": MAPS} if coils else {}))
    image = recon(*saved(sampled(h), K), *extras, *TIMING, *QUADRATIC, device=device)
    assert distance(image, least_squares(h, sampled(h))) < 2e-3


def test_the_segments_follow_from_the_accuracy():
    h, counts, errors = physical_matrix(HERTZ), [], []
    for accuracy in 1e-1, 1e-2, 1e-4:
        image = recon(
            *saved(sampled(h), K), *given(field_map=HERTZ), *TIMING, *QUADRATIC, f"--field-accuracy={accuracy}"
        )
        assert 0 < report()["field"]["error"] <= accuracy
        counts.append(report()["field"]["segments"])
        errors.append(distance(image, least_squares(h, sampled(h))))
    assert counts[0] < counts[1] < counts[2]
    assert errors[0] > errors[1] > errors[2]


def test_a_uniform_offset_takes_one_segment():
    h = physical_matrix(np.full(SHAPE, -70))
    image = recon(*saved(sampled(h), K), *given(field_map=np.full(SHAPE, -70.0)), *TIMING, *QUADRATIC)
    assert report()["field"]["segments"] == 1
    assert distance(image, least_squares(h, sampled(h))) < 1e-3


def test_a_map_of_the_other_sign_can_be_flipped():
    scan = [*saved(sampled(physical_matrix(HERTZ)), K), *TIMING]
    right = recon(*scan, *given(field_map=HERTZ))
    assert distance(recon(*scan, *given(field_map=-HERTZ)), blocks()) > 3 * distance(right, blocks())
    assert np.array_equal(recon(*scan, *given(field_map=-HERTZ), "--flip-field-map"), right)


@pytest.mark.parametrize("model", ["exact", "nufft"])
def test_simulate_applies_the_same_physics(model):
    inputs = given(image=blocks(), traj=K, field_map=HERTZ, r2star=DECAY)
    data = simulate(*inputs, *TIMING, "--model", model)["data"]
    assert distance(data.squeeze(), sampled(physical_matrix(HERTZ, DECAY))) < 3e-4


def test_an_mrd_file_gives_its_own_times():
    samples, extras = sampled(physical_matrix(HERTZ)), given(field_map=HERTZ)
    xml = header(more="<sequenceParameters><TE>1.5</TE></sequenceParameters>")
    image = recon(write(readouts(samples, K, sample_time_us=100), xml), *extras)
    assert np.array_equal(image, recon(*saved(samples, K), *extras, *TIMING))


def test_maps_that_cannot_be_right_are_refused():
    scan = saved(sampled(physical_matrix(HERTZ)), K)
    refused(*scan, *given(field_map=HERTZ), says="--dwell-us")
    refused(*scan, *given(field_map=HERTZ[:9]), *TIMING, says="23")
    refused(*scan, *given(field_map=1e3 * HERTZ), *TIMING, says="in Hz")
    refused(*scan, *given(field_map=np.where(X > 0.9, np.inf, HERTZ)), *TIMING, says="field")
    refused(*scan, *given(r2star=1e3 * DECAY), *TIMING, says="check the units")


@pytest.mark.parametrize("sign", [1, -1])
def test_two_echoes_give_the_field(sign):
    hertz = sign * HERTZ / 4
    echoes = [
        readouts(sampled(physical_matrix(hertz, 0, ms)), K, {"contrast": i}, sample_time_us=100)
        for i, ms in enumerate((1, 4))
    ]
    xml = header(more="<sequenceParameters><TE>1</TE><TE>4</TE></sequenceParameters>")
    volute("fieldmap", write(echoes[0] + echoes[1], xml), "--device=cpu", "-o", "hz.npy")
    found, inside = np.load("hz.npy"), abs(blocks()) > 0
    assert found.dtype == np.float32
    assert distance(found[inside], hertz[inside]) < 0.2
    assert abs(found).max() < 1.5 * abs(hertz).max()  # where there is no signal, it stays smooth


@needs_data
def test_the_estimated_map_sharpens_a_real_scan():
    def sharpness(*options):
        a = abs(recon(f"{scan}:d1", "--size=160", "--dwell-us=4", *options))
        return (np.sum(np.diff(a, axis=0) ** 2) + np.sum(np.diff(a, axis=1) ** 2)) / np.sum(a**2)

    scan = DATA / "spiral_phantom_1ch.mat"
    volute(
        "fieldmap", f"{scan}:d1", f"{scan}:d2", "--size=160", "--echo-spacing-ms=4.6", "--device=cpu", "-o", "hz.npy"
    )
    plain = sharpness()
    assert sharpness("--field-map=hz.npy") > 1.4 * plain
    assert sharpness("--field-map=hz.npy", "--flip-field-map") < plain


def test_a_field_beyond_one_turn_of_phase_is_unwrapped():
    hertz = np.tile(np.linspace(-400, 400, 64), (64, 1))
    np.save("hz.npy", hertz)
    for ms in 0, 4:
        timing = "--field-map=hz.npy", "--dwell-us=0.01", "--echo-time-ms", ms, "--model=nufft"
        volute("simulate", "--size=64", "--acceleration=0.8", "--snr=40", *timing, "-o", f"{ms}.npz")
    volute("fieldmap", "0.npz", "4.npz", "--echo-spacing-ms=4", "--device=cpu", "-o", "found.npy")
    inside = abs(np.load("0.npz")["image"]) > 20
    assert abs(hertz[inside]).max() > 250
    assert distance(np.load("found.npy")[inside], hertz[inside]) < 0.1
