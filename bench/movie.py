"""A beating, breathing chest: errors and times of each way to solve it, a live stream, and the README's movie."""

import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import ismrmrd
import numpy as np
from common import ROOT, VOLUTE, Target, judge, magnitude_error, print_table, read_json, scratch_folder, volute
from ismrmrd.serialization import ProtocolDeserializer, ProtocolSerializer
from PIL import Image, ImageDraw

SIZE, FRAMES, FRAME_SECONDS = 128, 48, 0.04
SCAN = "--phantom=chest", f"--size={SIZE}", "--arms=2", "--samples=1024", "--turns=4", "--snr=35", "--model=nufft"
WAYS = {"each frame alone": [], "`--temporal`": ["--temporal"], "`--live`": ["--live"]}
SPACE = f"<matrixSize><x>{SIZE}</x><y>{SIZE}</y><z>1</z></matrixSize>"
HEADER = f"<ismrmrdHeader><encoding><encodedSpace>{SPACE}</encodedSpace></encoding></ismrmrdHeader>".encode()


def simulate(frames: int, coils: int, output: str) -> None:
    motion = f"--frames={frames}", f"--beats={frames / 16}", f"--breaths={frames / 48}"
    volute("simulate", *SCAN, f"--coils={coils}", "--rotate", *motion, "-o", output)


def draw(path: Path, panels: dict[str, Any]) -> None:
    frames = []
    for images in zip(*(abs(movie) / np.percentile(abs(movie), 99.5) for movie in panels.values()), strict=True):
        picture = Image.fromarray((63 * np.hstack(images).clip(0, 1)).astype(np.uint8) * 4)
        for i, name in enumerate(panels):
            ImageDraw.Draw(picture).text((i * SIZE + 3, 0), name, fill=252)
        frames.append(picture)
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=60, loop=0, optimize=True)


def send(stream: Any, scan: Any, pause: float, sent: list[float]) -> None:
    out, start = ProtocolSerializer(stream), time.perf_counter()
    out.serialize('{"temporal": true, "frame-arms": 2}')
    stream.write(b"\3\0" + len(HEADER).to_bytes(4, "little") + HEADER)
    for t, (samples, k) in enumerate(zip(scan["data"], scan["traj"], strict=True)):
        time.sleep(max(start + t * pause - time.perf_counter(), 0))
        for arm in range(2):
            out.serialize(ismrmrd.Acquisition.from_array(samples[:, arm], k[arm]))
        stream.flush()
        sent.append(time.perf_counter())
    out.close()
    stream.flush()


def stream_through(port: int, scan: Any, pause: float) -> tuple[Any, Any, Any]:
    """The images, and when each frame went out and came back."""
    images, back = [], []
    sent: list[float] = []
    with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as incoming:
        sender = threading.Thread(target=send, args=(link.makefile("wb"), scan, pause, sent))
        sender.start()
        for reply in ProtocolDeserializer(incoming).deserialize():
            if isinstance(reply, ismrmrd.Image):
                images.append(reply.data[0, 0])
                back.append(time.perf_counter())
        sender.join()
    return np.array(images), np.array(sent), np.array(back)


def live_targets(scan: Any, truth: Any) -> list[Target]:
    words = [VOLUTE, "serve", "--port=0", "--mrd-port=0", "--device=cpu"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        port = int((server.stderr.readline() + server.stderr.readline()).split("port ")[1].split()[0])
        _, sent, back = stream_through(port, scan, 0)
        rate = len(back) / (back[-1] - sent[0])
        images, sent, back = stream_through(port, scan, FRAME_SECONDS)
        server.terminate()
    error = magnitude_error(truth[8:])(images[8:])
    return [
        Target("stream sent at once: frames per second", rate, 25, at_least=True),
        Target("stream at 25 frames per second: error from the ninth frame on", error, 0.12),
        Target("its median delay, in frames", float(np.median(back - sent)) / FRAME_SECONDS, 4),
    ]


def length_targets() -> list[Target]:
    simulate(200, 8, "long.npy")
    figures = []
    for frames in 200, 2000:
        for name in "long", "long_traj":
            once = np.load(f"{name}.npy")
            np.save(f"{name}{frames}.npy", np.resize(once, (frames, *once.shape[1:])))
        scan = f"long{frames}.npy", f"--traj=long_traj{frames}.npy", f"--size={SIZE}", "--axes=time,coil,arm,sample"
        words = ["time", "-f", "%e %M", VOLUTE, "recon", *scan, "--temporal", "--device=cpu", "-q", "-o", "out.npy"]
        figures.append([float(x) for x in subprocess.check_output(words, stderr=subprocess.STDOUT).split()[-2:]])
    return [
        Target("2,000 frames with 8 coils: peak memory in MB", figures[1][1] / 1024, 500),
        Target("their time, over that of 200", figures[1][0] / figures[0][0], 11),
    ]


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "images").resolve()
    with scratch_folder():
        simulate(FRAMES, 6, "scan.npz")
        scan = dict(np.load("scan.npz"))
        truth = abs(scan["image"]) * np.linalg.norm(scan["maps"], axis=0)
        movies, rows = {}, []
        for name, options in {"gridding": ["--method=gridding"], **WAYS}.items():
            volute("recon", "scan.npz", *options, "--device=cpu", "-o", "out.npy", "--report=report.json")
            movies[name] = np.load("out.npy")
            seconds = read_json("report.json")["seconds"]["total"]
            rows.append([name, f"{magnitude_error(truth)(movies[name]):.3f}", f"{FRAMES / seconds:.0f}"])
        print_table(["", "error", "frames per second"], rows)
        draw(folder / "movie.gif", {name.strip("`"): movies[name] for name in list(movies)[:3]})
        judge(live_targets(scan, truth) + length_targets())


if __name__ == "__main__":
    main()
