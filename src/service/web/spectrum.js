// The Fourier transform of an image, for the k-space view.

// The DFT of n interleaved values, `step` apart, by splitting off the smallest factor.
function transform(input, at, step, n, output, to, roots) {
  if (n === 1) {
    output[to] = input[at];
    output[to + 1] = input[at + 1];
    return;
  }
  let radix = 2;
  while (n % radix) radix++;
  const part = n / radix;
  const turn = roots.length / n;
  for (let q = 0; q < radix; q++) transform(input, at + q * step, step * radix, part, output, to + 2 * q * part, roots);
  const held = roots.held;
  for (let j = 0; j < part; j++) {
    for (let q = 0; q < radix; q++) {
      held[2 * q] = output[to + 2 * (q * part + j)];
      held[2 * q + 1] = output[to + 2 * (q * part + j) + 1];
    }
    for (let bin = j; bin < n; bin += part) {
      let re = 0;
      let im = 0;
      for (let q = 0; q < radix; q++) {
        const w = ((q * bin) % n) * turn;
        re += held[2 * q] * roots[w] - held[2 * q + 1] * roots[w + 1];
        im += held[2 * q] * roots[w + 1] + held[2 * q + 1] * roots[w];
      }
      output[to + 2 * bin] = re;
      output[to + 2 * bin + 1] = im;
    }
  }
}

// Transforms each row, and writes it centred and as a column.
function transformRows({ nx, ny, values }) {
  const roots = Float64Array.from({ length: 2 * nx }, (_, i) => (i % 2 ? Math.sin : Math.cos)((-2 * Math.PI * (i >> 1)) / nx));
  roots.held = new Float64Array(2 * nx);
  const line = new Float64Array(2 * nx);
  const out = new Float32Array(values.length);
  for (let y = 0; y < ny; y++) {
    transform(values, 2 * y * nx, 2, nx, line, 0, roots);
    for (let x = 0; x < nx; x++) {
      const to = 2 * (((x + (nx >> 1)) % nx) * ny + y);
      out[to] = line[2 * x] / Math.sqrt(nx);
      out[to + 1] = line[2 * x + 1] / Math.sqrt(nx);
    }
  }
  return { nx: ny, ny: nx, values: out };
}

export const spectrumOf = (image) => transformRows(transformRows(image));
