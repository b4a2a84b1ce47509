"""The HTTP service: results, errors, limits and guards."""

import base64
import http.client
import json
import os
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
from mrd_files import readout, readouts, write
from scipy.io import loadmat, savemat
from serving import form, serving
from support import SHAPE, SIZE, call, distance, needs_opencl, recon, saved, small_scan, volute, write_cfl

S, K = small_scan()
PAIR = ("data", "s.npy"), ("traj", "k.npy")
RECON = f"/v1/recon?size={SIZE}"
ENDLESS = "/v1/scans/demo/recon?tolerance=0&iterations=1000000"


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def expected():
    return recon(*saved(S, K))


def test_every_input_gives_what_the_command_gives(server, expected):
    savemat("a.mat", {"d1": 2 * S.T, "d2": S.T, "k": K.T})
    write_cfl("d", S.T[None])
    np.savetxt("k.txt", K.reshape(-1, 2))
    forms = [
        ("", PAIR),
        ("&data=d2", [("data", "a.mat")]),
        ("", [("traj", "k.txt"), ("data", "d.hdr"), ("data", "d.cfl")]),
        ("", [("data", write(readouts(S, K)))]),
    ]
    for query, files in forms:
        assert distance(server.image(RECON + query, form(*files)), expected) < 1e-6


def test_every_output_format(server, expected):
    for ending in "png", "mat", "nii.gz", "mrd", "npz", "json":
        Path(f"a.{ending}").write_bytes(server.request("POST", f"{RECON}&format={ending}", form(*PAIR)).body)
    recon(*saved(S, K), "-o", "b.png")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()
    assert np.array_equal(loadmat("a.mat")["image"], expected) and np.array_equal(np.load("a.npz")["image"], expected)
    assert np.allclose(nibabel.load("a.nii.gz").get_fdata()[..., 0].T, abs(expected))
    assert np.array_equal(h5py.File("a.mrd")["dataset/image_0/data"][:].view(np.complex64).reshape(SHAPE), expected)
    assert json.loads(Path("a.json").read_text())["converged"] is True


def test_coils_and_series(server):
    volute("simulate", "--size=32", "--coils=3", "--frames=3", "--rotate", "-o", "sim.npz")
    path = server.upload(("data", "sim.npz"))
    for query, options in (
        ("", []),
        ("frames=1", ["--frames=1"]),
        ("frames=1&maps=maps", ["--frames=1", "--maps=sim.npz"]),
    ):
        assert np.array_equal(server.image(f"{path}/recon?{query}"), recon("sim.npz", *options))
    for query in "method=gridding", "lambda1=3", "coil-images=true", "alpha0=9":
        assert np.array_equal(
            server.image(f"{path}/recon?frames=2&{query}"), recon("sim.npz", "--frames=2", f"--{query}")
        )


def test_an_upload_is_solved_again_on_a_warm_plan(server, expected):
    path = server.upload(*PAIR)
    assert server.request("GET", path).json["question"] == {"option": "size", "choices": ["24"]}
    assert server.request("GET", f"{path}?size={SIZE}").json["scan"]["arms"] == 5
    assert np.array_equal(server.image(f"{path}/recon?size={SIZE}"), expected)
    misses = server.metric("plan_cache_misses_total")
    assert np.array_equal(server.image(f"{path}/recon?size={SIZE}&lambda1=2"), recon(*saved(S, K), "--lambda1=2"))
    cold, warm = (server.request("POST", f"{path}/recon?size={SIZE}&warm={w}&format=json").json for w in (0, 1))
    assert warm["iterations"] < cold["iterations"] / 2 and warm["seconds"]["adjoint"] == warm["seconds"]["psf"] == 0
    assert server.metric("plan_cache_misses_total") == misses
    assert np.array_equal(server.image(f"{path}/trajectory?size={SIZE}", method="GET"), K.view(np.complex64)[..., 0])
    assert server.image(f"{path}/psf?size={SIZE}")[14, 22] == pytest.approx(450 / 345, rel=1e-5)
    assert server.request("DELETE", path).status == 204
    assert server.request("GET", path).status == 404
    assert "built in" in server.request("DELETE", "/v1/scans/demo").json["error"]


def test_errors_have_the_commands_words(server):
    said = call("recon", *saved(S[:, :89], K), "-o", "a.npy").stderr
    reply = server.request("POST", RECON, form(*PAIR))
    assert (reply.status, f"volute: {reply.json['error']}\n") == (400, said)
    saved(S, K)
    for path, body, status, words in [
        (RECON + "&lambda1=-1", form(*PAIR), 400, "--lambda1"),
        (RECON + "&lamda=1", form(*PAIR), 400, "lamda"),
        (RECON + "&device=opencl", form(*PAIR), 400, "--device"),
        (RECON + "&format=cfl", form(*PAIR), 400, "format"),
        ("/v1/scans/demo/psf?format=json", None, 400, "only a reconstruction"),
        (RECON, None, 400, "multipart"),
        (RECON, form(*PAIR)[:-2000], 400, "cut short"),
        (RECON, form(*PAIR[1:]), 400, "'data'"),
        (RECON, form(*PAIR, PAIR[0]), 400, "both"),
        (RECON, form(("size", "x", b"5"), *PAIR), 400, "'size'"),
        (RECON, form(("data", "a.npy", b"")), 400, "empty"),
        ("/v1/recon", form(*PAIR), 422, "--size"),
        ("/v1/recon?size=8192", form(*PAIR), 413, "allows a plan"),
        ("/nowhere", None, 404, "nothing"),
        ("/healthz", None, 405, "GET"),
    ]:
        reply = server.request("POST", path, body)
        assert reply.status == status and words in reply.json["error"], reply.body


def test_no_request_names_a_path(server, expected):
    write_cfl("d", S.T[None])
    here = str(Path("d.hdr").resolve())
    assert "half of a BART pair" in server.request("POST", RECON, form(("data", here), PAIR[1])).json["error"]
    assert server.request("POST", f"{RECON}&traj={Path('k.npy').resolve()}", form(PAIR[0])).status == 400
    with h5py.File("secret.h5", "w") as secret, h5py.File("a.h5", "w") as file:
        secret["data"], file["k"], file["data"] = S, K, h5py.ExternalLink(os.path.abspath("secret.h5"), "data")
    assert "no samples" in server.request("POST", RECON, form(("data", "a.h5"))).json["error"]
    assert server.request("GET", "/../s.npy").status == 404


def test_damaged_files_never_bring_the_server_down(server, expected):
    whole = Path(write(readouts(S, K))).read_bytes()
    rng = np.random.default_rng(0)
    for _ in range(25):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(8, 9000, 12)] = rng.integers(0, 256, 12)
        assert server.request("POST", RECON, form(("data", "a.h5", damaged.tobytes()))).status in (200, 400, 413, 422)
    assert np.array_equal(server.image(RECON, form(*PAIR)), expected)


def test_host_and_origin_are_checked(server):
    own = f"localhost:{server.port}"
    for headers, status in [
        ({"Host": own, "Origin": f"http://{own}"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
        ({"Host": "localhost:1@other.example"}, 403),
        ({"Host": own, "Origin": "http://other.example"}, 403),
        ({"Host": own, "Origin": "http://localhost:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
    ]:
        assert server.request("GET", "/healthz", **headers).status == status, headers


def test_a_token_is_needed_beyond_loopback_and_is_enforced():
    done = call("serve", "--bind=0.0.0.0", "--port=0")
    assert done.returncode == 2 and "token" in done.stderr
    assert "at least 16" in call("serve", "--port=0", env={"VOLUTE_TOKEN": "short"}).stderr
    token = "0123456789abcdef"
    Path("token").write_text(token + "\n")
    with serving("--token-file=token", "--allow-host=a.example,b.example") as guarded:
        basic = "Basic " + base64.b64encode(f"me:{token}".encode()).decode()
        for given, status in (
            (f"Bearer {token}", 200),
            (basic, 200),
            (f"Bearer {token}0", 401),
            (basic[:-4], 401),
            ("", 401),
        ):
            assert guarded.request("GET", "/", Authorization=given, Host="b.example").status == status


def test_a_full_queue_refuses_and_a_vanished_client_frees_it(expected):
    with serving("--queue=1", "--threads=2") as small:
        hogs = [small.begin("POST", ENDLESS) for _ in range(3)]
        small.wait_for("jobs_running", 2)
        small.wait_for("jobs_waiting", 1)
        reply = small.request("POST", RECON, form(*PAIR))
        assert reply.status == 503 and reply.headers["Retry-After"] == "1"
        for hog in hogs:
            hog.close()
        small.wait_for("jobs_cancelled_total", 3)
        assert np.array_equal(small.image(RECON, form(*PAIR)), expected)


def test_limits_of_size_and_time(expected):
    options = "--upload-mb=1", "--scan-cache-mb=1", "--plan-cache-mb=60", "--job-seconds=1", "--client-seconds=1"
    with serving(*options) as small, socket.create_connection(("127.0.0.1", small.port), 30) as stalled:
        stalled.sendall(b"POST /v1/recon HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nx")
        assert small.request("POST", RECON, None, Content_Length="2000000").status == 413
        assert "limit of 1 s" in small.request("POST", ENDLESS).json["error"]
        np.savez_compressed("bomb.npz", data=np.zeros(10**6))
        assert small.request("POST", "/v1/scans", form(("data", "bomb.npz"))).status == 413
        np.save("big.npy", np.zeros(50000))
        paths = [small.upload(("data", "big.npy")) for _ in range(3)]
        assert [small.request("DELETE", path).status for path in paths] == [404, 204, 204]
        for size in range(100, 200, 20):
            small.image(f"/v1/recon?size={size}&iterations=1&as-is=true", form(*PAIR))
        assert 0 < small.metric("plan_cache_bytes") <= 60 << 20
        assert stalled.recv(100) == b""


def test_clients_that_stall_late_are_dropped_and_a_long_job_is_not():
    """By their size alone, the upload and the answer would have 80 and 150 s."""
    with serving("--client-seconds=1", "--upload-mb=20", "--job-seconds=3") as strict:
        with socket.create_connection(("127.0.0.1", strict.port), 30) as sender:
            sender.sendall(b"POST /v1/recon HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n")
            sender.sendall(bytes(8000000))
            with pytest.raises(OSError):
                for _ in range(300):
                    sender.sendall(b"x")
                    time.sleep(0.1)
        reader = strict.begin("POST", "/v1/scans/demo/psf?size=700")
        reply = reader.getresponse()
        assert "limit of 3 s" in strict.request("POST", ENDLESS).json["error"]
        with pytest.raises((http.client.IncompleteRead, ConnectionError)):
            reply.read()


def test_a_slow_and_steady_reader_is_not_dropped():
    with serving("--client-seconds=2") as strict:
        reply, received = strict.begin("POST", "/v1/scans/demo/psf?size=512").getresponse(), 0
        for _ in range(100):
            received += len(reply.read(16384))
            time.sleep(0.04)
        assert received + len(reply.read()) == int(reply.headers["Content-Length"])


def test_small_files_that_unpack_to_much_are_bounded_together():
    np.savez_compressed("half.npz", data=np.zeros(70000))
    np.savez_compressed("large.npz", data=S, traj=K, padding=np.zeros(110000))
    with serving("--scan-cache-mb=1") as small:
        assert small.request("POST", "/v1/scans", form(("data", "half.npz"), ("traj", "half.npz"))).status == 413
        hogs = []
        for count in range(1, 6):  # each holds most of the limit
            hogs.append(
                small.begin("POST", ENDLESS.replace("/scans/demo", "") + "&size=64", form(("data", "large.npz")))
            )
            small.wait_until(
                lambda count=count: small.metric("jobs_running") + small.metric("jobs_waiting") >= min(count, 4)
            )
        assert "too many large scans" in hogs.pop().getresponse().read().decode()
        for hog in hogs:
            hog.close()
        small.wait_until(lambda: small.request("POST", "/v1/scans", form(("data", "large.npz"))).status == 201)


def test_the_exact_transform_is_refused_where_a_field_multiplies_it(expected):
    np.save("hz.npy", np.zeros((512, 512), "f4"))
    body, path = form(*PAIR, ("field-map", "hz.npy")), "/v1/recon?size=512&transform=exact&iterations=1&dwell-us=4"
    with serving("--job-seconds=20") as strict:
        assert "would take too long" in strict.request("POST", path, body).json["error"]
        assert strict.request("POST", path, form(*PAIR)).status == 200


def test_a_scan_deleted_during_its_job_leaves_no_plan(expected):
    with serving() as own:
        path = own.upload(*PAIR)
        solving = own.begin("POST", f"{path}/recon?size={SIZE}&tolerance=0&iterations=1000000")
        own.wait_for("jobs_running", 1)
        assert own.request("DELETE", path).status == 204
        solving.close()
        own.wait_for("jobs_cancelled_total", 1)
        assert own.metric("plan_cache_bytes") == 0


def test_many_clients_each_get_their_own_image(server):
    gains = range(1, 9)
    expected = [recon(*saved(S * gain, K)) for gain in gains]
    bodies = [saved(S * gain, K) and form(*PAIR) for gain in gains]
    with ThreadPoolExecutor(8) as pool:
        images = list(pool.map(lambda body: server.image(RECON, body), bodies * 4))
    assert np.array_equal(images, expected * 4)


def test_sigterm_finishes_the_job_and_leaves_no_trace():
    os.mkdir("temporary")
    body = form(("data", "Mustermann.h5", Path(write(readouts(S, K))).read_bytes()))
    before = sorted(os.listdir())
    with serving(env={"TMPDIR": "temporary"}) as leaving:
        waiting = leaving.begin("POST", "/v1/recon?tolerance=0&iterations=20000&format=mrd", body)
        leaving.wait_for("jobs_running", 1)
        leaving.process.terminate()
        assert waiting.getresponse().status == 200
        leaving.process.wait(60)
    assert "Mustermann" not in leaving.log and sorted(os.listdir()) == before and not os.listdir("temporary")


def test_openapi_describes_the_routes(server, expected):
    description = server.request("GET", "/openapi.json").json
    fields = description["components"]["requestBodies"]["Files"]["content"]["multipart/form-data"]["schema"]
    options = server.request("GET", "/v1/options").json
    assert set(fields["properties"]) == {"data"} | {name for name in options if options[name]["type"] == "array"}
    for path, methods in description["paths"].items():
        for method in set(methods) - {"parameters"}:
            concrete = path.replace("/v1/scans/{id}", server.upload(*PAIR))
            body = form(*PAIR) if "requestBody" in methods[method] else None
            assert (
                str(server.request(method.upper(), f"{concrete}?size={SIZE}", body).status)
                in methods[method]["responses"]
            )


@needs_opencl
def test_on_opencl(expected):
    with serving("--device=opencl") as other:
        assert distance(other.image(RECON, form(*PAIR)), expected) < 5e-3


@pytest.mark.parametrize("kind", ["mrd", "mat", "h5"])
def test_the_server_itself_never_parses_hdf5_or_matlab(kind):
    coils = np.stack([S, 1j * S[::-1]])
    noise = np.random.default_rng(0).normal(size=(2, 400)).view(complex)
    frames = [r for i in (0, 1) for r in readouts((1 + i) * coils, K, {"repetition": i})]
    write([readout(noise, flags=[19]), readout(S[0], K[0], [23]), *frames], path="a.mrd")
    savemat("a.mat", {"data": coils.T, "k": K.T, "note": "text", "none": np.zeros((0, 3))})
    with h5py.File("a.h5", "w") as file:
        file["data"], file["k"] = coils, K.astype(">f8")
    with serving() as own:
        assert np.array_equal(own.image(RECON, form(("data", f"a.{kind}"))), recon(f"a.{kind}", "--size", SIZE))
        assert not re.search("hdf5|matio", Path(f"/proc/{own.process.pid}/maps").read_text())
