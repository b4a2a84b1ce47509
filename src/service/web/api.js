// The server's HTTP API, as the page uses it.

export class ServerError extends Error {
  constructor(status, body) {
    super(body.error);
    this.status = status;
    this.question = body.question;
  }
}

export async function request(method, path, query = {}, more = {}) {
  for (let attempt = 0; ; attempt++) {
    const response = await fetch(`${path}?${new URLSearchParams(query)}`, { method, ...more });
    if (response.ok) return response;
    const body = await response.json().catch(() => ({ error: response.statusText }));
    if (response.status !== 503 || attempt === 5) throw new ServerError(response.status, body);
    await new Promise((resolve) => setTimeout(resolve, 1000 * Number(response.headers.get("Retry-After") ?? 1)));
  }
}

export async function requestJson(...details) {
  return (await request(...details)).json();
}

function withZerosBetween(reals) {
  const values = new Float32Array(2 * reals.length);
  reals.forEach((value, i) => (values[2 * i] = value));
  return values;
}

// A complex64 or float32 .npy, with real and imaginary parts interleaved in `values`. A series also has a list of `frames`.
// It is a volume if the server says so, since the shape alone could be a movie's.
export async function requestImage(...details) {
  const response = await request(...details);
  const nz = Number(response.headers.get("Volute-Planes") ?? 1);
  const bytes = await response.arrayBuffer();
  const start = 10 + new DataView(bytes).getUint16(8, true);
  const header = new TextDecoder().decode(bytes.slice(10, start));
  const [, ny, nx] = header.match(/(\d+), (\d+), \)/).map(Number);
  const result = JSON.parse(response.headers.get("Volute-Result") ?? "null");
  const findings = JSON.parse(response.headers.get("Volute-Findings") ?? "[]");
  const stored = new Float32Array(bytes, start);
  const values = header.includes("f4") ? withZerosBetween(stored) : stored;
  const each = 2 * nx * ny * nz;
  const frameAt = (_, i) => ({ nx, ny, nz, values: values.subarray(i * each, (i + 1) * each) });
  const frames = values.length > each ? Array.from({ length: values.length / each }, frameAt) : undefined;
  return { nx, ny, nz, values, frames, result, findings };
}
