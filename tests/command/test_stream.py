"""The MRD streaming protocol, with the ismrmrd package's serializer as the client."""

import contextlib
import json
import socket
import struct
import time

import ismrmrd
import numpy as np
import pytest
from ismrmrd.serialization import ConfigFile, ProtocolDeserializer, ProtocolSerializer
from mrd_files import header, readout, readouts, write
from serving import serving
from support import distance, fixed, recon, simulate, small_movie, small_scan

S, K = small_scan()
FIXED = '{"parameters": {"scale": 1, "tolerance": "0", "iterations": 60, "lambda1": 0.1, "alpha1": 20, '
FIXED += '"lambda0": 0.5, "alpha0": 10, "traj_units": "normalized", "someone else": true}}'


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


class Client:
    def __init__(self, connection):
        self.connection = connection
        self.stream = connection.makefile("rwb")
        self.serializer = ProtocolSerializer(self.stream)
        self.replies = ProtocolDeserializer(self.stream).deserialize()

    def send(self, *messages):
        for message in messages:
            if isinstance(message, bytes):
                self.stream.write(message)
            else:
                self.serializer.serialize(message)
        self.stream.flush()

    def start(self, xml=None):
        self.send(ConfigFile("anything.xml"), ismrmrd.xsd.CreateFromDocument(xml or header()))

    def finish(self):
        self.serializer.close()
        self.stream.flush()
        return list(self.replies)

    def images(self):
        """For scans that are flawed on purpose, and so draw remarks."""
        return [reply for reply in self.finish() if not isinstance(reply, str)]


@contextlib.contextmanager
def client(server):
    with socket.create_connection(("127.0.0.1", server.mrd_port), 60) as connection:
        made = Client(connection)
        yield made
        with contextlib.suppress(OSError):
            made.stream.close()


def flagged(frame):
    frame[-1].set_flag(ismrmrd.ACQ_LAST_IN_SLICE)
    return frame


def test_a_stream_gives_what_its_file_gives(server):
    coils = np.stack([S, 0.5j * S])
    noise = np.random.default_rng(0).normal(size=(2, 200)) * [[1], [3]]
    acquisitions = [
        readout(noise, None, [19]),
        readout(coils[:, 0], K[0], [27]),
        *readouts(coils, K, position=(1, 2, 3)),
    ]
    xml = header(recon=((12, 15, 1), (120, 150, 5)))
    waveform = ismrmrd.Waveform.from_array(np.ones((3, 17), np.uint32))
    with client(server) as c:
        c.start(xml)
        c.send(
            *acquisitions[:4], waveform, "a remark", ismrmrd.Image.from_array(np.ones((4, 5), "f4")), *acquisitions[4:]
        )
        (image,) = c.finish()
    assert np.array_equal(image.data[0, 0], recon(write(acquisitions, xml)))
    assert (*image.position, *image.field_of_view) == (1, 2, 3, 120, 150, 5)


@pytest.mark.parametrize("by_flag", [True, False])
def test_each_image_comes_as_soon_as_its_frame_is_in(server, by_flag):
    limits = (
        "<kspace_encoding_step_1><minimum>0</minimum><maximum>4</maximum><center>0</center></kspace_encoding_step_1>"
    )
    frames = [readouts(S * (i + 1), K, {"repetition": i}) for i in range(3)]
    expected = recon(write(sum(frames, [])), *fixed())
    with client(server) as c:
        c.start(header(limits="" if by_flag else limits))
        c.send(FIXED)
        for i, frame in enumerate(frames):
            c.send(*(flagged(frame) if by_flag else frame[::-1]))
            image = next(c.replies)
            assert image.repetition == i and distance(image.data[0, 0], expected[i]) < 1e-4
        assert c.finish() == []


@pytest.mark.parametrize("size", [(23, 15, 1), (0, 0, 1)])
def test_later_frames_are_read_and_calibrated_as_the_first(server, size):
    """On its own, the second would seem to be in radians, or of a smaller image."""
    frames = [flagged(readouts(S / (1 + i), K * [23, 15] / (1 + 3 * i), {"repetition": i})) for i in range(2)]
    with client(server) as c:
        c.start(header(size))
        c.send(*sum(frames, []))
        images = np.stack([image.data[0, 0] for image in c.images()])
    assert distance(images, recon(write(sum(frames, []), header(size)))) < 1e-5


@pytest.mark.parametrize("own_noise", [False, True])
def test_a_new_header_begins_a_new_series(server, own_noise):
    coils, rng = np.stack([S, 1j * S[::-1]]), np.random.default_rng(0)
    noises = [readout(rng.normal(size=(2, 200)) * [[1], [gain]], None, [19]) for gain in (3, 0.2)]
    first, second = readouts(coils, K, encoding_space_ref=1), readouts(coils / -99, K * [23, 15])
    with client(server) as c:
        c.start()
        c.send(noises[0], *first, ismrmrd.xsd.CreateFromDocument(header()), *noises[1 : 1 + own_noise], *second)
        images = [image.data[0, 0] for image in c.images()]
    assert np.array_equal(images, [recon(write([noises[0], *first])), recon(write([noises[own_noise], *second]))])


def test_the_plans_of_a_stream_count_as_cached_and_are_reused_as_it_turns():
    with serving() as own, client(own) as c:
        c.start()
        for i in range(4):
            c.send(*flagged(readouts(S, K * (1 - i / 9), {"repetition": i})))
            next(c.replies)
            assert own.metric("plan_cache_bytes") > 0 and own.metric("plan_cache_misses_total") == 1
        c.finish()
        assert own.metric("plan_cache_bytes") == 0


def two_slices_twice():
    sim = simulate("--size=23x15", "--coils=3", "--frames=4", "--phantom=chest", "--acceleration=1")
    return [
        flagged(readouts(samples * (1 + i), sim["traj"], {"slice": i % 2, "repetition": i // 2}))
        for i, samples in enumerate([*sim["data"][:2], *sim["data"][2:, ::-1]])
    ]


def streamed(server, *messages):
    with client(server) as c:
        c.start()
        c.send(*messages)
        return np.array([image.data for image in c.images()])


def test_new_options_apply_to_later_frames_and_keep_the_calibration_and_the_maps(server):
    a, b, c, d = two_slices_twice()
    few, many = '{"iterations": 2}', '{"iterations": 30}'
    changed = streamed(server, few, *a, *b, many, *d, *c)
    assert np.array_equal(changed[:2], streamed(server, few, *a, *b))
    throughout = streamed(server, many, *a, *b, *d, *c)
    assert distance(changed[2:], throughout[2:]) < 1e-4 < distance(changed[:2], throughout[:2])


def test_streams_beyond_the_plan_cache_keep_no_plans_and_get_the_same_images():
    frames = two_slices_twice()
    with serving("--plan-cache-mb=8", "--as-is") as small, contextlib.ExitStack() as stack:
        expected = streamed(small, *sum(frames, []))
        for _ in range(30):
            before = small.metric("plan_cache_bytes")
            idle = stack.enter_context(client(small))
            idle.start()
            idle.send(*frames[0])
            while isinstance(next(idle.replies), str):
                pass
            if small.metric("plan_cache_bytes") == before:
                break
        assert distance(streamed(small, *sum(frames, [])), expected) < 1e-4
        assert 0 < small.metric("plan_cache_bytes") == before <= 8 << 20


def test_the_frames_of_a_slice_keep_the_maps_of_its_first(server):
    """With maps of their own, two frames whose objects differ would not add up to the frame of their sum."""
    linear = '{"scale": 1, "lambda1": 0, "alpha1": 1, "lambda0": 0.1, "alpha0": 1e9, "tolerance": 1e-6}'
    sim = simulate("--size=23x15", "--coils=3", "--frames=2", "--phantom=chest", "--acceleration=1")
    a, b = sim["data"][0], sim["data"][1, ::-1]
    frames = [flagged(readouts(s, sim["traj"], {"set": i})) for i, s in enumerate([a, b, a + b])]
    with client(server) as c:
        c.start()
        c.send(linear, *sum(frames, []))
        first, second, both = (image.data for image in c.finish())
    assert distance(first + second, both) < 1e-3


def test_averages_wait_for_the_last_and_slices_may_interleave(server):
    limits = "<average><minimum>0</minimum><maximum>1</maximum><center>0</center></average>"
    frames = [flagged(readouts(S * (1 + s + a), K, {"slice": s, "average": a})) for a in (0, 1) for s in (0, 1)]
    with client(server) as c:
        c.start(header(limits=limits))
        c.send(FIXED, *sum(frames, []))
        images = np.stack([image.data[0, 0] for image in c.finish()])
    assert np.array_equal(images, recon(write(sum(frames, [])), *fixed()))


def limit(name, last):
    return f"<{name}><minimum>0</minimum><maximum>{last}</maximum><center>0</center></{name}>"


def in_two_segments(repetition, order, by_flag, **counters):
    parts = [
        readouts(S[:, half] * (1 + repetition), K[:, half], {"segment": i, "repetition": repetition, **counters})
        for i, half in enumerate([slice(45), slice(45, None)])
    ]
    parts = list(map(flagged, parts)) if by_flag else parts
    return sum(parts, []) if order == "segments" else [part for arm in zip(*parts) for part in arm]


@pytest.mark.parametrize("by_flag", [False, True])
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("order", ["segments", "arms"])
def test_a_scan_in_two_segments_is_one_image_as_in_its_file(server, order, declared, by_flag):
    frames = [in_two_segments(i, order, by_flag) for i in range(2)]
    expected = recon(write(sum(frames, [])), *fixed())
    with client(server) as c:
        c.start(header(limits=limit("kspace_encoding_step_1", 4) + limit("segment", 1) * declared))
        c.send(FIXED)
        for frame, image in zip(frames, expected):
            c.send(*frame)
            assert np.array_equal(next(c.replies).data[0, 0], image)
        assert c.finish() == []


def test_an_undeclared_segment_that_comes_too_late_is_warned_of(server):
    first, second = (in_two_segments(0, "segments", True, slice=i) for i in range(2))
    with client(server) as c:
        c.start()
        c.send(*first[:5], *second[:5], *first[5:], *second[5:])
        (text,) = (reply for reply in c.finish() if isinstance(reply, str))
    assert text.startswith("WARNING") and "encodingLimits" in text


def test_a_client_that_reads_only_in_the_end_is_pushed_back_and_served():
    with serving("--queue=0", "--mrd-image=int16", "--iterations=3", "--as-is") as narrow, client(narrow) as c:
        c.start(header((256, 256, 1)))
        for i in range(80):
            c.send(*flagged(readouts(S, K, {"repetition": i})))
        images = c.finish()
    assert [image.repetition for image in images] == list(range(80))
    assert images[0].data.dtype == np.int16 and 100 < images[0].data.max() <= 4095


def test_config_and_close_alone(server):
    with client(server) as c:
        c.send(ConfigFile("query"))
        assert c.finish() == []


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([struct.pack("<H", 77)], "unknown id 77"),
        ([struct.pack("<HI", 5, 2**31)], "limit"),
        ([struct.pack("<HI", 3, 4), b"<a><"], "XML"),
        (['{"parameters": {"lambda1": -3}}'], "--lambda1"),
        (['{"lambda1": -3}'], "--lambda1"),
        (['\ufeff{"lambda1": -3}\r\n'], "--lambda1"),
        (['{"parameters": {"lambda1": 3,}}'], "not valid JSON"),
        (['{"parameters": {"frames": "1"}}'], "--frames does not apply"),
        (['{"parameters": {"traj": "/etc/passwd"}}'], "--traj"),
        (['{"water_fat": true}', *flagged(readouts(S, K))], "--water-fat does not work on a stream"),
        (flagged([readout(S[0])]), "no trajectory"),
        (flagged(readouts(S * np.nan, K)), "finite"),
        ([struct.pack("<H34x3H", 1008, 65535, 0, 65535), bytes(300)], "limit"),
    ],
)
def test_an_error_comes_back_as_text(server, messages, words):
    with client(server) as c:
        c.start()
        c.send(*messages)
        (text,) = c.finish()
    assert text.startswith("ERROR") and words in text


def test_clients_that_stall_or_vanish_affect_no_one(server):
    with client(server) as stalled, client(server) as vanishing, client(server) as good:
        stalled.send(struct.pack("<HI", 3, 1000), b"<")
        vanishing.start()
        vanishing.send(*flagged(readouts(S, K)))
        vanishing.connection.shutdown(socket.SHUT_RDWR)
        good.start()
        good.send(*readouts(S, K))
        assert np.array_equal(good.finish()[0].data[0, 0], recon(write(readouts(S, K))))


@pytest.mark.parametrize("says_close", [False, True])
def test_a_client_that_vanishes_takes_its_job_along(says_close):
    with serving("--tolerance=0", "--iterations=1000000") as own:
        with client(own) as c:
            c.start(header((256, 256, 1)))
            c.send(*flagged(readouts(S, K)), struct.pack("<H", 4) * says_close)
            own.wait_for("jobs_running", 1)
        own.wait_for("jobs_running", 0)


def test_a_client_that_only_shuts_its_sending_half_is_served(server):
    with client(server) as c:
        c.start()
        c.send('{"tolerance": 0, "iterations": 40000}', *readouts(S, K), struct.pack("<H", 4))
        c.connection.shutdown(socket.SHUT_WR)
        *remarks, image = c.replies
    assert image.data.shape == (1, 1, 15, 23) and all(text.startswith("INFO") for text in remarks)


def test_sigterm_loses_nothing_to_a_client_that_is_still_sending():
    with serving("--iterations=1", "--as-is") as leaving, client(leaving) as c:
        c.start(header((256, 256, 1)))
        c.send(*flagged(readouts(S, K)))
        leaving.wait_for("frames_total", 1)
        leaving.process.terminate()
        for _ in range(10):
            c.send(*readouts(S, K, {"repetition": 1}))
            time.sleep(0.05)
        assert "shutting down" in list(c.replies)[1]
        c.connection.shutdown(socket.SHUT_WR)
        leaving.process.wait(60)


def test_sigterm_delivers_the_frames_that_are_complete():
    with serving("--tolerance=0", "--iterations=20000") as leaving, client(leaving) as c:
        c.start()
        c.send(*flagged(readouts(S, K)))
        leaving.wait_for("jobs_running", 1)
        leaving.process.terminate()
        image, text = c.replies
        assert image.data.shape == (1, 1, 15, 23) and "shutting down" in text
        c.connection.shutdown(socket.SHUT_WR)
        leaving.process.wait(60)


def test_a_repair_is_told_once_ahead_of_its_image(server):
    spiked = S.copy()
    spiked[2, 60] = 50 * abs(S).max()
    with client(server) as c:
        c.start()
        c.send(*flagged(readouts(spiked[None], K)), *flagged(readouts(spiked[None], K, repetition=1)))
        told, *images = c.finish()
    assert told.startswith("INFO volute: image 0: left out 1 spike")
    assert [type(image) for image in images] == [ismrmrd.Image] * 2


def live_options(**more):
    """A frame time that is never exceeded keeps the number of iterations fixed."""
    return json.dumps({"temporal": True, "frame-time-ms": 1e6, **more})


def test_a_live_frame_comes_two_frames_later_as_recon_makes_it(server):
    samples, k = small_movie(11)
    coils = np.stack([samples, samples * np.exp(2j * k[..., 0])], 1)
    frames = [flagged(readouts(coils[t], k[t], {"repetition": t})) for t in range(11)]
    expected = recon(write(sum(frames, [])), "--live", "--as-is")
    images = []
    with client(server) as c:
        c.start()
        c.send(live_options(as_is=True))
        for t, frame in enumerate(frames):
            c.send(*frame)
            while len(images) < t - 1:
                images += [reply for reply in [next(c.replies)] if not isinstance(reply, str)]
        images += c.images()
    assert [image.repetition for image in images] == list(range(11))
    assert np.array_equal([image.data[0, 0] for image in images], expected)


@pytest.mark.parametrize("arms, step, temporal", [(2, 2, True), (3, 1, True), (2, 3, False)])
def test_a_stream_is_cut_into_frames_of_so_many_arms(server, arms, step, temporal):
    samples, k = small_movie(1, arms=10)
    acquisitions = readouts(samples[0], k[0])
    options = [f"--frame-arms={arms}", f"--frame-step={step}", *fixed(iterations=8), "--lambda-t=1", "--alpha-t=9"]
    expected = recon(write(acquisitions), *options, "--live" if temporal else "--temporal=false")
    with client(server) as c:
        c.start()
        c.send(live_options(temporal=temporal, **dict(option[2:].split("=") for option in options)), *acquisitions)
        images = c.images()
    assert [image.repetition for image in images] == list(range(len(expected)))
    assert distance(np.array([image.data[0, 0] for image in images]), expected) < 1e-4


def test_a_live_stream_that_falls_behind_takes_fewer_iterations(server):
    samples, k = small_movie(8)
    with client(server) as c:
        c.start()
        c.send(live_options(**{"frame-time-ms": 0.001, "frame-arms": 2, "iterations": 200, "tolerance": 0}))
        c.send(*readouts(samples.reshape(16, -1), k.reshape(16, -1, 2)))
        hurried = np.array([image.data[0, 0] for image in c.images()])
    scan = write(readouts(samples.reshape(16, -1), k.reshape(16, -1, 2)))
    patient = recon(scan, "--frame-arms=2", "--live", "--iterations=200", "--tolerance=0")
    assert np.array_equal(hurried[0], patient[0]) and 0.01 < distance(hurried, patient) < 1
