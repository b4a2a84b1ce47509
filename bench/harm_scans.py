"""The scans of `bench/run harm`: seeded simulations that depart a little from volute's model, and the public ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from common import DATA, volute
from scipy import fft, ndimage, signal
from scipy.io import loadmat

BRIGHT = 255
REACH = 0.48  # in cycles per pixel. It leaves room for the departures that push samples outward.


@dataclass(frozen=True)
class Scan:
    name: str
    inputs: list[str]  # the arguments of volute recon
    truth: Any
    smoothing: float = 0  # in pixels: the width of the Gaussian that the truth has had, and the image gets too


def pairs(z: Any) -> Any:
    return np.stack([z.real, z.imag], -1)


def turned(arm: Any, turns: Any) -> Any:
    return pairs(arm * np.exp(2j * np.pi * turns)[:, None])


def spiral(rng: Any, n: int, sparseness: float, power: float = 1) -> Any:
    """It accelerates from rest at the centre, as a scanner's does. A `power` above 1 makes its centre denser."""
    arms = int(rng.choice([3, 4, 6, 8, 12, 16, 24]))
    turns = max(power * n * REACH / arms / sparseness, 1)
    u = np.linspace(0, 1, 20001)
    path = REACH * u**power * np.exp(2j * np.pi * turns * u)
    cells = np.r_[0, np.cumsum(abs(np.diff(path)))] * n
    speed, ramp = rng.uniform(0.4, 0.9), rng.uniform(5, 60)
    time = np.arange(int(cells[-1] / speed + ramp))
    travelled = speed * (np.hypot(time, ramp) - ramp)
    return turned(np.interp(travelled, cells, path), np.arange(arms) / arms)


def spokes(rng: Any, n: int, sparseness: float) -> Any:
    count = int(1.2 * n / sparseness)
    turns = np.arange(count) * (0.309017 if rng.random() < 0.5 else 0.5 / count)
    return turned((np.arange(2 * n) - n + rng.choice([0, 0.5])) / n * REACH, turns)


def half_spokes(rng: Any, n: int, sparseness: float) -> Any:
    count, dead_time = int(3 * n / sparseness), rng.choice([0, 0, 2, 3])
    return turned(np.arange(dead_time, n) / n * REACH, np.arange(count) / count)


def zigzag(_: Any, n: int, __: float) -> Any:
    line = (np.arange(2 * n) - n) / (2 * n)
    rows = [y for y in range(-n // 2, n // 2) if abs(y / n) <= REACH]
    return pairs(np.array([line[abs(line) <= REACH][:: (-1) ** (y % 2)] + 1j * y / n for y in rows]))


def stack(rng: Any, n: int, sparseness: float) -> Any:
    arms = spiral(rng, n, sparseness) @ [1, 1j]
    planes = [np.insert(pairs(arms * np.exp(2.4j * z)), 2, z / 8, -1) for z in range(-4, 4)]
    return np.concatenate(planes)


def kooshball(_: Any, n: int, sparseness: float) -> Any:
    at = np.arange(int(2 * n * n / sparseness))
    z, around = 2 * (at * 0.465571 % 1) - 1, np.exp(2j * np.pi * at * 0.682328)
    directions = np.c_[pairs(np.sqrt(1 - z * z) * around), z]
    return directions[:, None] * (np.arange(n) / n * REACH)[:, None]


TRAJECTORIES: dict[str, tuple[Callable[[Any, int, float], Any], float]] = {  # with their shares of the scans
    "spiral": (spiral, 0.38),
    "dense spiral": (lambda rng, n, sparseness: spiral(rng, n, 1.3 * sparseness, 1.6), 0.18),
    "spokes": (spokes, 0.18),
    "half spokes": (half_spokes, 0.12),
    "zigzag": (zigzag, 0.06),
    "stack": (stack, 0.04),
    "kooshball": (kooshball, 0.04),
}


def resized(image: Any, shape: tuple[int, ...]) -> Any:
    spectrum = fft.fftshift(fft.fftn(fft.ifftshift(image)))
    middle = tuple(slice(old // 2 - new // 2, old // 2 - new // 2 + new) for old, new in zip(image.shape, shape))
    small = fft.fftshift(fft.ifftn(fft.ifftshift(spectrum[middle])))
    return small * BRIGHT / np.percentile(abs(small), 99.5)


def draw_object(rng: Any, shape: tuple[int, ...]) -> tuple[str, Any]:
    """Real anatomy where ../shared/data has it, and else volute's own phantoms."""
    if DATA.is_dir() and rng.random() < 0.8:
        name = "head_3d" if len(shape) == 3 else rng.choice(["brain_t2", "brain_t1", "sagittal", "coronal"])
        return name, resized(np.load(DATA / "anatomy.npz")[name], shape)
    name = "shepp-logan" if len(shape) == 3 else rng.choice(["chest", "shepp-logan", "resolution"])
    volute("simulate", f"--phantom={name}", f"--size={size_of(shape)}", "--model=nufft", "-o", "object.npz")
    return name, resized(np.load("object.npz")["image"], shape)


def size_of(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape[::-1]))


@dataclass
class Scanner:
    """A departure changes one of these fields, or returns the samples[coil, arm, sample] that it has spoilt."""

    rng: Any
    image: Any
    k: Any
    coils: int
    options: list[str] = field(default_factory=list)
    shading: Any = 1

    def measure(self) -> Any:
        np.save("object.npy", self.image)
        np.save("played.npy", self.k.clip(-0.5, 0.5))
        where = "--traj=played.npy", "--traj-units=normalized", f"--size={size_of(self.image.shape)}"
        model = f"--coils={self.coils}", "--model=nufft", *self.options
        volute("simulate", "--image=object.npy", *where, *model, "-o", "made.npz")
        made = np.load("made.npz")
        self.shading = np.linalg.norm(made["maps"], axis=0) if self.coils > 1 else 1
        return made["data"].reshape(self.coils, *self.k.shape[:2])

    def for_each_arm(self, spread: float) -> Any:
        return self.rng.normal(0, spread * self.rng.uniform(0.2, 1), (len(self.k), 1))

    def along_arms(self) -> Any:
        return np.linspace(0, 1, self.k.shape[1])

    def with_map(self, option: str, rate: Any) -> Any:
        """`rate` is per readout, which is given the length of 10 ms."""
        np.save("rate.npy", 100 * rate)
        self.options += [f"--{option}=rate.npy", f"--dwell-us={1e4 / self.k.shape[1]}"]
        return self.measure()

    def smooth_pattern(self) -> Any:
        pattern = ndimage.gaussian_filter(self.rng.normal(size=self.image.shape), self.image.shape[-1] / 8, mode="wrap")
        return pattern / abs(pattern).max()

    def on(self, k: Any) -> Any:
        self.k = k
        return self.measure()

    def in_plane(self, low: float, high: float) -> Any:
        return self.rng.uniform(low, high, self.k.shape[-1]) * (np.arange(self.k.shape[-1]) < 2)


def eddy_currents(s: Scanner) -> Any:
    keep = np.exp(-1 / s.rng.uniform(5, 60))
    lag = signal.lfilter([keep], [1, -keep], np.diff(s.k, axis=1, prepend=s.k[:, :1]), axis=1)
    return s.on(s.k - s.in_plane(-0.01, 0.03) * lag)


def delay(s: Scanner, largest: float) -> Any:
    late, at = s.in_plane(0.6, 1) * s.rng.uniform(-0.5, 1) * largest, np.arange(s.k.shape[1])
    axes = [[np.interp(at - d, at, arm) for arm in s.k[..., axis]] for axis, d in enumerate(late)]
    return s.on(np.stack(axes, -1))


def motion(s: Scanner) -> Any:
    walk = np.cumsum(s.rng.normal(size=(len(s.k), 1, s.k.shape[-1])), 0)
    pixels = (walk - walk.mean(0)) / np.ptp(walk) * s.rng.uniform(0.3, 2)
    return s.measure() * np.exp(-2j * np.pi * np.sum(s.k * pixels, -1))


def ghost(s: Scanner) -> Any:
    """Every other arm is off along x, as the lines of a zigzag are under a late gradient."""
    cells = s.rng.uniform(0.1, 0.6) * (-1) ** np.arange(len(s.k))[:, None, None]
    return s.on(s.k + cells / s.image.shape[-1] * (np.arange(s.k.shape[-1]) == 0))


def clipping(s: Scanner) -> Any:
    samples = s.measure()
    return samples * np.minimum(1, s.rng.uniform(0.6, 0.95) * abs(samples).max() / np.maximum(abs(samples), 1e-9))


def interference(s: Scanner) -> Any:
    turns = s.rng.uniform(-0.5, 0.5) * np.arange(s.k.shape[1]) + s.rng.random((len(s.k), 1))
    return s.measure() + s.rng.uniform(2, 10) * np.exp(2j * np.pi * turns)


def settling(s: Scanner) -> Any:
    """The first samples of each arm differ from those of the others by a few percent, as on one real scanner."""
    fading = np.exp(-np.arange(s.k.shape[1]) / s.rng.uniform(1, 8))
    return s.measure() * (1 + (s.for_each_arm(0.06) + 1j * s.for_each_arm(0.06)) * fading)


def damped_start(s: Scanner) -> Any:
    return s.measure() * (1 - s.rng.uniform(0.2, 0.8) * s.rng.uniform(0.1, 0.5) ** np.arange(s.k.shape[1]))


def beyond_the_view(s: Scanner) -> Any:
    """The object is scanned as if it were larger, and the image keeps its middle."""
    n = s.image.shape[-1]
    wide = 2 * int(n * s.rng.uniform(1.1, 1.5) / 2)
    s.image = ndimage.zoom(s.image, [1] * (s.image.ndim - 2) + [wide / n] * 2, order=1)
    return s.measure()


def spikes(s: Scanner) -> Any:
    samples = s.measure()
    for _ in range(s.rng.integers(1, 5)):
        at = s.rng.integers(samples.shape[1:])
        samples[:, at[0], at[1]] += abs(samples).max() * 10 ** s.rng.uniform(-1.5, 0.5)
    return samples


def fine_stripes(s: Scanner) -> Any:
    """Tagging puts true peaks far out in k-space, where a spike would be expected."""
    ramp = np.tensordot(s.in_plane(-0.25, 0.25)[::-1], np.indices(s.image.shape), 1)
    s.image = s.image * (0.6 + 0.4 * np.exp(2j * np.pi * ramp))
    return s.measure()


def before_the_steady_state(s: Scanner) -> Any:
    arm = np.arange(len(s.k))[:, None]
    return s.measure() * (1 + s.rng.uniform(0.1, 0.6) * np.exp(-arm / (len(s.k) * s.rng.uniform(0.05, 0.2))))


def echo_train(s: Scanner) -> Any:
    echo = np.arange(len(s.k))[:, None] % s.rng.choice([2, 4, 8])
    return s.measure() * np.exp(-s.rng.uniform(0.02, 0.15) * echo)


DEPARTURES: dict[str, Callable[[Scanner], Any]] = {
    # No repair is meant for these.
    "none": Scanner.measure,
    "off-resonance": lambda s: s.with_map("field-map", s.rng.uniform(0.2, 1.2) * s.smooth_pattern()),
    "decay": lambda s: s.with_map("r2star", s.rng.uniform(0.2, 1) * (1 + 0.8 * s.smooth_pattern())),
    "eddy currents": eddy_currents,
    "gradient gain": lambda s: s.on(s.k * (1 + s.in_plane(-0.02, 0.02))),
    "offset in k": lambda s: s.on(s.k + s.in_plane(-0.6, 0.6) / s.image.shape[-1]),
    "jitter in k": lambda s: s.on(s.k + s.for_each_arm(0.1)[..., None] * s.in_plane(-1, 1) / s.image.shape[-1]),
    "drifting frequency": lambda s: s.measure() * np.exp(1j * s.for_each_arm(0.5) * s.along_arms()),
    "motion": motion,
    "ghost": ghost,
    "clipping": clipping,
    "receiver offset": lambda s: s.measure() + s.rng.uniform(1, 6),
    "interference": interference,
    "fine stripes": fine_stripes,
    "settling": settling,
    # Each of these has a repair, which the wrong one must not take the place of.
    "slight delay": lambda s: delay(s, 0.25),
    "delay": lambda s: delay(s, 1.5),
    "damped start": damped_start,
    "arm phases": lambda s: s.measure() * np.exp(1j * s.for_each_arm(0.4)),
    "no dummy shots": before_the_steady_state,
    "echo train": echo_train,
    "beyond the view": beyond_the_view,
    "spikes": spikes,
}


def saved(name: str, samples: Any, k: Any, size: str, truth: Any = None) -> Scan:
    np.save("samples.npy", samples.astype(np.complex64))
    np.save("k.npy", k.astype(np.float32))
    axes = ["time", "coil", "arm", "sample"][-samples.ndim :]
    return Scan(name, ["samples.npy", "--traj=k.npy", f"--size={size}", "--axes=" + ",".join(axes)], truth)


def simulated(seed: int) -> Scan:
    """Writes a scan into the current folder. The seeds go through the departures in turn."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(list(TRAJECTORIES), p=[share for _, share in TRAJECTORIES.values()])
    departure = list(DEPARTURES)[seed % len(DEPARTURES)]
    kind = "zigzag" if departure == "ghost" and rng.random() < 0.7 else kind
    n, coils = int(rng.choice([64, 96, 128, 160])), int(rng.choice([1, 1, 4, 8, 12]))
    shape = {"stack": (8, 48, 48), "kooshball": (24, 24, 24)}.get(kind, (n, n))
    k = TRAJECTORIES[kind][0](rng, shape[-1], rng.uniform(0.9, 3 if coils > 1 else 1.8))
    subject, image = draw_object(rng, shape)
    scanner = Scanner(rng, image, k, coils)
    samples = DEPARTURES[departure](scanner)
    noise = rng.uniform(1, 8) * rng.normal(0, 0.5**0.5, (*samples.shape, 2)) @ [1, 1j]
    truth = abs(scanner.image * scanner.shading)
    middle = tuple(slice((wide - side) // 2, (wide + side) // 2) for wide, side in zip(truth.shape, shape))
    name = f"{seed}: {departure}; {subject}, {size_of(shape)}, {kind}, {coils} coil{'s' * (coils > 1)}"
    return saved(name, samples + noise, k, size_of(shape), truth[middle])


def public_scans() -> Iterator[Scan]:
    def named(name: str, *options: str) -> Scan:
        return Scan(name, [str(DATA / name), *options], None)

    yield named("spiral_phantom_1ch.mat:d1", "--size=256")
    yield named("spiral_phantom_1ch.mat:d2", "--size=256")
    yield named("spiral_phantom_8ch.mat", "--size=360")
    yield named("spiral_cardiac_8ch.mat", "--size=320")
    in_metres = "--traj-units=1/m", "--fov=384", "--size=192"
    yield named("spiral_acr_20ch.mat", f"--traj={DATA / 'spiral_acr_20ch_traj.npy'}", *in_metres)
    for number, samples in enumerate(np.load(DATA / "spiral_philips.npy")):
        yield saved(f"spiral_philips.npy, slice {number}", samples, np.load(DATA / "spiral_philips_traj.npy"), "300")
    yield named("radial_cardiac_12ch.mat", "--size=256")
    yield named("radial_pulseq.dat", f"--traj={DATA / 'radial_pulseq.seq'}")
    movie = loadmat(DATA / "radial_perfusion_3ch.mat")
    yield saved(
        "radial_perfusion_3ch.mat", movie["testData4D"].transpose(2, 3, 1, 0), pairs(movie["testTrajectory3D"].T), "288"
    )
    lungs = named("radial3d_lungs.npy", f"--traj={DATA / 'radial3d_lungs_traj.npy'}", "--size=56x56x56")
    yield replace(lungs, smoothing=1)
    yield named("spiral_jemris.h5")


def undersampled_public_scans() -> Iterator[Scan]:
    """The yardstick is the gridding image of all arms, less the floor that noise leaves in its background."""
    for scan in public_scans() if DATA.is_dir() else ():
        volute("recon", *scan.inputs, "--device=cpu", "--method=gridding", "--as-is", "-o", "whole.npy")
        power = abs(np.load("whole.npy")).astype(float) ** 2
        truth = ndimage.gaussian_filter(np.sqrt(np.maximum(power - np.percentile(power, 25), 0)), scan.smoothing)
        for step in 1, 2, 3:
            yield replace(
                scan, name=f"{scan.name}, 1 arm in {step}", inputs=[*scan.inputs, f"--arms=::{step}"], truth=truth
            )
